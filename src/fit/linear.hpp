#pragma once

#include <Eigen/Cholesky>
#include <span>

#include "support/constants.hpp"

namespace tlsim::fit {

/// The normal equations of a linear least-squares problem, collected one point at a time.
/// T is the type of the unknowns: double or Complex. The data are complex either way.
template <class T>
class NormalEquations {
 public:
  explicit NormalEquations(std::size_t unknowns) : gram_(unknowns, unknowns), right_(unknowns) {
    gram_.setZero();
    right_.setZero();
  }

  /// Adds the equation Σ terms[i] x[i] = value.
  void add(std::span<const Complex> terms, Complex value) {
    for (Eigen::Index k = 0; k < right_.size(); ++k) {
      const Complex term = terms.data()[k];
      right_[k] += inner(term, value);
      for (Eigen::Index i = k; i < right_.size(); ++i) gram_(i, k) += inner(terms.data()[i], term);
    }
  }

  /// The best x. Marquardt's damping multiplies the diagonal by 1 + damping.
  Eigen::VectorX<T> solve(double damping = 0) const { return solve_for(right_, damping); }

  /// The inverse of the matrix: the covariance of x, for data of unit variance.
  Eigen::MatrixX<T> inverse() const {
    return solve_for(Eigen::MatrixX<T>::Identity(gram_.rows(), gram_.cols()), 0);
  }

 private:
  /// conj(a) b, or its real part.
  static T inner(Complex a, Complex b) {
    if constexpr (std::is_same_v<T, double>)
      return a.real() * b.real() + a.imag() * b.imag();
    else
      return std::conj(a) * b;
  }

  /// By Cholesky's method, after scaling to a unit diagonal, since the unknowns are in Hz, s and pure
  /// numbers.
  Eigen::MatrixX<T> solve_for(Eigen::MatrixX<T> right, double damping) const {
    if (right.size() == 0) return right;
    // Keeps the matrix definite, so that an unknown which the data leave open gets a huge variance.
    constexpr double least_damping = 1e-14;
    Eigen::VectorXd scales = gram_.diagonal().real();
    for (double& scale : scales) scale = scale > 0 ? 1 / std::sqrt(scale) : 1;
    Eigen::MatrixX<T> scaled = scales.asDiagonal() * gram_ * scales.asDiagonal();
    scaled.diagonal().setConstant(1 + damping + least_damping);
    const Eigen::LDLT<Eigen::MatrixX<T>> factors(scaled);
    for (auto column : right.colwise()) {
      column.array() *= scales.array();
      factors.solveInPlace(column);
      column.array() *= scales.array();
    }
    return right;
  }

  Eigen::MatrixX<T> gram_;  ///< its lower triangle
  Eigen::VectorX<T> right_;
};

}  // namespace tlsim::fit
