#pragma once

#include <vector>

#include "support/constants.hpp"
#include "tlsim/matrix.hpp"

namespace tlsim {

/// A = vectors · diag(values) · vectors⁻¹, with columns of unit length.
struct Eigensystem {
  std::vector<Complex> values;
  Matrix<Complex> vectors;

  /// The matrix function g(A).
  template <class Function>
  Matrix<Complex> apply(Function g) const {
    std::vector<Complex> mapped;
    for (const Complex value : values) mapped.push_back(g(value));
    return with_values(mapped);
  }
  Matrix<Complex> with_values(const std::vector<Complex>& replaced) const;
};

/// By rising real part. Eigenvalues that are equal up to rounding get independent vectors.
Eigensystem eigensystem(const Matrix<Complex>& a);

}  // namespace tlsim
