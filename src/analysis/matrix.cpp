#include "analysis/analyses.hpp"
#include "solver/plain_solver.hpp"

namespace tlsim {

MatrixResult analyse(const Subject& subject, const MatrixRequest& request, Remarks& /*remarks*/) {
  const Equations equations =
      subject.network.assemble(request.f == 0.0 ? Regime::direct : Regime::alternating);
  MatrixResult result;
  result.f = request.f;
  for (const Unknown& unknown : equations.unknowns) {
    result.unknowns.push_back(subject.network.unknown_name(unknown));
    result.equations.push_back(subject.network.equation_name(unknown));
  }
  const std::vector<MatrixEntry> entries = matrix_at(equations, request.f);
  for (const auto& [row, column, value] : entries) result.entries.push_back({row, column, value});
  const Complex log_determinant =
      SparseFactors(equations.size(), entries, equations.unknowns).log_determinant();
  if (is_finite(log_determinant)) {
    result.log_abs_det = log_determinant.real();
    result.arg_det = log_determinant.imag();
  }
  return result;
}

}  // namespace tlsim
