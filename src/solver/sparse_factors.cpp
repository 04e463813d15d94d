#include <Eigen/SparseLU>

#include "solver/plain_solver.hpp"
#include "solver/units.hpp"

namespace tlsim {

struct SparseFactors::Implementation : Eigen::SparseLU<Eigen::SparseMatrix<Complex>> {
  std::vector<double> row_weights;
  bool failed = false;

  Complex log_determinant() const {
    Complex sum = m_detPermR * m_detPermC < 0 ? pi * j : 0.0;
    for (Eigen::Index k = 0; k < cols(); ++k) {
      for (SCMatrix::InnerIterator entry(m_Lstore, k); entry; ++entry)
        if (entry.row() == k) sum += std::log(entry.value() / row_weights[static_cast<std::size_t>(k)]);
    }
    return {sum.real(), std::remainder(sum.imag(), 2 * pi)};
  }

  Vector weighted(Vector vector) const {
    for (std::size_t row = 0; row < vector.size(); ++row) vector[row] *= row_weights[row];
    return vector;
  }
};

SparseFactors::SparseFactors(std::size_t size, std::span<const MatrixEntry> entries,
                             std::span<const Unknown> unknowns)
    : implementation_(std::make_unique<Implementation>()) {
  Implementation& lu = *implementation_;
  for (const Unknown& unknown : unknowns) lu.row_weights.push_back(row_weight(unknown));
  lu.row_weights.resize(size, 1.0);
  const auto rows = static_cast<int>(lu.row_weights.size());

  // The explicit diagonal keeps Eigen's estimate of the fill above zero, which its allocator relies on.
  std::vector<Eigen::Triplet<Complex>> triplets;
  triplets.reserve(entries.size() + lu.row_weights.size());
  for (int k = 0; k < rows; ++k) triplets.emplace_back(k, k, 0.0);
  for (const auto& [row, column, value] : entries)
    triplets.emplace_back(static_cast<int>(row), static_cast<int>(column), value * lu.row_weights[row]);
  Eigen::SparseMatrix<Complex> matrix(rows, rows);
  matrix.setFromTriplets(triplets.begin(), triplets.end());
  lu.compute(matrix);
  lu.failed = lu.info() != Eigen::Success;
}

SparseFactors::~SparseFactors() = default;

bool SparseFactors::singular() const { return implementation_->failed; }

Vector SparseFactors::solve(const Vector& b) const {
  const Vector weighted = implementation_->weighted(b);
  const Eigen::VectorXcd x =
      implementation_->solve(Eigen::Map<const Eigen::VectorXcd>(weighted.data(), implementation_->rows()));
  return {x.begin(), x.end()};
}

Vector SparseFactors::solve_transposed(const Vector& b) const {
  const Eigen::VectorXcd x = implementation_->transpose().solve(
      Eigen::Map<const Eigen::VectorXcd>(b.data(), implementation_->rows()));
  return implementation_->weighted({x.begin(), x.end()});
}

Complex SparseFactors::log_determinant() const {
  return singular() ? -infinity : implementation_->log_determinant();
}

}  // namespace tlsim
