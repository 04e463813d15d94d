#include "fit/linear.hpp"

#include <Eigen/Cholesky>
#include <type_traits>

namespace tlsim::fit {
namespace {

/// conj(a) b, or its real part.
template <class T>
T inner(Complex a, Complex b) {
  const double real = a.real() * b.real() + a.imag() * b.imag();
  if constexpr (std::is_same_v<T, double>)
    return real;
  else
    return {real, a.real() * b.imag() - a.imag() * b.real()};
}

/// A Cholesky factorisation after scaling to a unit diagonal, since the unknowns are in Hz, s and pure
/// numbers.
template <class T>
class ScaledCholesky {
 public:
  ScaledCholesky(const Matrix<T>& lower, double damping) : scales_(lower.size()) {
    // Keeps the matrix definite, so that an unknown which the data leave open gets a huge variance.
    constexpr double least_damping = 1e-14;
    const auto size = static_cast<Eigen::Index>(lower.size());
    Dense scaled = Dense::Zero(size, size);
    for (std::size_t row = 0; row < lower.size(); ++row) {
      const double diagonal = std::real(lower(row, row));
      scales_[row] = diagonal > 0 ? 1 / std::sqrt(diagonal) : 1;
      for (std::size_t column = 0; column <= row; ++column)
        scaled(static_cast<Eigen::Index>(row), static_cast<Eigen::Index>(column)) =
            column == row ? T(1 + damping + least_damping)
                          : lower(row, column) * scales_[row] * scales_[column];
    }
    factors_.compute(scaled);
  }

  std::vector<T> solve(std::vector<T> x) const {
    for (std::size_t i = 0; i < x.size(); ++i) x[i] *= scales_[i];
    Eigen::Map<Eigen::Vector<T, Eigen::Dynamic>> view(x.data(), static_cast<Eigen::Index>(x.size()));
    factors_.solveInPlace(view);
    for (std::size_t i = 0; i < x.size(); ++i) x[i] *= scales_[i];
    return x;
  }

 private:
  using Dense = Eigen::Matrix<T, Eigen::Dynamic, Eigen::Dynamic>;
  std::vector<double> scales_;
  Eigen::LDLT<Dense> factors_;
};

}  // namespace

template <class T>
void NormalEquations<T>::add(std::span<const Complex> terms, Complex value) {
  for (std::size_t row = 0; row < terms.size(); ++row) {
    const Complex term = terms[row];
    right_[row] += inner<T>(term, value);
    for (std::size_t column = 0; column <= row; ++column) gram_(row, column) += inner<T>(term, terms[column]);
  }
}

template <class T>
std::vector<T> NormalEquations<T>::solve(double damping) const {
  return right_.empty() ? right_ : ScaledCholesky(gram_, damping).solve(right_);
}

template <class T>
Matrix<T> NormalEquations<T>::inverse() const {
  Matrix<T> result(right_.size());
  if (right_.empty()) return result;
  const ScaledCholesky factors(gram_, 0);
  for (std::size_t column = 0; column < result.size(); ++column) {
    std::vector<T> unit(result.size());
    unit[column] = 1;
    const std::vector<T> x = factors.solve(std::move(unit));
    for (std::size_t row = 0; row < result.size(); ++row) result(row, column) = x[row];
  }
  return result;
}

template class NormalEquations<double>;
template class NormalEquations<Complex>;

}  // namespace tlsim::fit
