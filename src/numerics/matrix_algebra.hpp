#pragma once

#include <algorithm>
#include <type_traits>
#include <utility>

#include "numerics/series.hpp"
#include "tlsim/matrix.hpp"

// Arithmetic on small matrices, written once for complex numbers and for series.
namespace tlsim {

template <class T>
Matrix<T> operator+(Matrix<T> a, const Matrix<T>& b) {
  for (std::size_t i = 0; i < a.entries().size(); ++i) a.entries()[i] += b.entries()[i];
  return a;
}

template <class T>
Matrix<T> operator*(const std::type_identity_t<T>& factor, Matrix<T> a) {
  for (T& entry : a.entries()) entry *= factor;
  return a;
}

template <class T>
Matrix<T> operator*(const Matrix<T>& a, const Matrix<T>& b) {
  Matrix<T> product(a.size());
  for (std::size_t row = 0; row < a.size(); ++row)
    for (std::size_t k = 0; k < a.size(); ++k)
      for (std::size_t column = 0; column < a.size(); ++column)
        product(row, column) += a(row, k) * b(k, column);
  return product;
}

template <class T>
T trace(const Matrix<T>& a) {
  T sum{};
  for (std::size_t i = 0; i < a.size(); ++i) sum += a(i, i);
  return sum;
}

template <class T>
double largest_entry(const Matrix<T>& a) {
  double largest = 0;
  for (const T& entry : a.entries()) largest = std::max(largest, l1_norm(value_of(entry)));
  return largest;
}

/// By Gauss–Jordan elimination with row pivoting. A singular matrix gives entries that are not finite.
template <class T>
Matrix<T> inverse(Matrix<T> a) {
  const std::size_t n = a.size();
  auto result = Matrix<T>::identity(n);
  for (std::size_t k = 0; k < n; ++k) {
    std::size_t best = k;
    for (std::size_t row = k + 1; row < n; ++row)
      if (l1_norm(value_of(a(row, k))) > l1_norm(value_of(a(best, k)))) best = row;
    const T scale = T(1.0) / a(best, k);
    for (Matrix<T>* side : {&a, &result}) {
      for (std::size_t column = 0; column < n; ++column) {
        std::swap((*side)(k, column), (*side)(best, column));
        (*side)(k, column) *= scale;
      }
    }
    for (std::size_t row = 0; row < n; ++row) {
      if (row == k) continue;
      const T factor = a(row, k);
      for (Matrix<T>* side : {&a, &result})
        for (std::size_t column = 0; column < n; ++column)
          (*side)(row, column) -= factor * (*side)(k, column);
    }
  }
  return result;
}

/// A = vectors · diag(values) · vectors⁻¹, with columns of unit length.
struct Eigensystem {
  std::vector<Complex> values;
  Matrix<Complex> vectors;

  /// The matrix function g(A).
  Matrix<Complex> apply(auto g) const {
    Matrix<Complex> diagonal(values.size());
    for (std::size_t k = 0; k < values.size(); ++k) diagonal(k, k) = g(values[k]);
    return vectors * diagonal * inverse(vectors);
  }
};
/// By rising real part. Eigenvalues that are equal up to rounding get independent vectors.
Eigensystem eigensystem(const Matrix<Complex>& a);

Matrix<Complex> adjoint(const Matrix<Complex>& a);
Matrix<Complex> values_of(const Matrix<Series>& a);
Matrix<double> real_part(const Matrix<Complex>& a);
template <class T>
Matrix<Series> as_series(const Matrix<T>& a) {
  return a.map([](T x) { return Series(x); });
}
Matrix<Complex> coefficients_of(const Matrix<Series>& a, std::size_t monomial);
bool varies(const Matrix<Series>& a);
bool is_zero(const Matrix<Series>& a);

/// The principal root, for eigenvalues away from the negative real axis. Like exp, it takes no eigenvectors,
/// which have no Taylor series where eigenvalues coincide.
Matrix<Series> sqrt(const Matrix<Series>& a);
Matrix<Series> exp(const Matrix<Series>& a);

}  // namespace tlsim
