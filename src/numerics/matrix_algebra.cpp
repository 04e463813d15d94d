#include "numerics/matrix_algebra.hpp"

#include <cmath>

namespace tlsim {

Matrix<Complex> adjoint(const Matrix<Complex>& a) {
  Matrix<Complex> result(a.size());
  for (std::size_t row = 0; row < a.size(); ++row)
    for (std::size_t column = 0; column < a.size(); ++column) result(row, column) = std::conj(a(column, row));
  return result;
}

Matrix<Complex> coefficients_of(const Matrix<Series>& a, std::size_t monomial) {
  return a.map([&](const Series& x) { return x.coefficient(monomial); });
}

Matrix<Complex> values_of(const Matrix<Series>& a) { return coefficients_of(a, 0); }

Matrix<double> real_part(const Matrix<Complex>& a) {
  return a.map([](Complex x) { return x.real(); });
}

bool varies(const Matrix<Series>& a) { return std::ranges::any_of(a.entries(), &Series::varies); }

bool is_zero(const Matrix<Series>& a) { return std::ranges::all_of(a.entries(), &Series::is_zero); }

Matrix<Series> sqrt(const Matrix<Series>& a) {
  const Series mean = trace(a) / static_cast<double>(a.size());
  // The Denman–Beavers iteration. Once the values have converged, each step doubles the order that is right.
  Matrix<Series> root = (1.0 / mean) * a;
  auto inverse_root = Matrix<Series>::identity(a.size());
  for (int step = 0, settled = 0; a.size() > 1 && step < 100 && settled < 6; ++step) {
    const Matrix<Series> next = 0.5 * (root + inverse(inverse_root));
    inverse_root = 0.5 * (inverse_root + inverse(root));
    if (largest_entry(next + -1.0 * root) < 1e-8 * largest_entry(next)) ++settled;
    root = next;
  }
  return sqrt(mean) * root;
}

Matrix<Series> exp(const Matrix<Series>& a) {
  // exp(A) = [exp(mean/2^s) exp((A − mean)/2^s)]^(2^s), with Taylor's series for the second factor.
  const auto one = Matrix<Series>::identity(a.size());
  const Series mean = trace(a) / static_cast<double>(a.size());
  const Matrix<Series> rest = a + -mean * one;
  int squarings = 0;
  std::frexp(std::max(0.5, 2 * largest_entry(rest) * static_cast<double>(a.size())), &squarings);
  const double shrink = std::ldexp(1.0, -squarings);
  Matrix<Series> result = one;
  constexpr int terms = 26;  // 14 for double precision at norm 1/2, and one more for each order of a series
  for (int k = is_zero(rest) ? 0 : terms; k > 0; --k) result = one + (shrink / k) * (rest * result);
  result = exp(shrink * mean) * result;
  for (int k = 0; k < squarings; ++k) result = result * result;
  return result;
}

}  // namespace tlsim
