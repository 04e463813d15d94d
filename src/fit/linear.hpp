#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "support/constants.hpp"
#include "tlsim/matrix.hpp"

namespace tlsim::fit {

/// The normal equations of a linear least-squares problem, collected one point at a time.
/// T is the type of the unknowns: double or Complex. The data are complex either way.
template <class T>
class NormalEquations {
 public:
  explicit NormalEquations(std::size_t unknowns) : gram_(unknowns), right_(unknowns) {}

  /// Adds the equation Σ terms[i] x[i] = value.
  void add(std::span<const Complex> terms, Complex value);

  /// The best x. Marquardt's damping multiplies the diagonal by 1 + damping.
  std::vector<T> solve(double damping = 0) const;

  /// The inverse of the matrix: the covariance of x, for data of unit variance.
  Matrix<T> inverse() const;

 private:
  Matrix<T> gram_;  ///< its lower triangle
  std::vector<T> right_;
};

}  // namespace tlsim::fit
