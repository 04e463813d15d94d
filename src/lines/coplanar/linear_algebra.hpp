#pragma once

#include "support/matrix.hpp"

namespace tlsim::coplanar {

/// a⁻¹ b.
Matrix<double> solve(const Matrix<double>& a, const Matrix<double>& b);

Matrix<double> transposed(const Matrix<double>& a);

/// (a + aᵀ)/2, which is symmetric to the last bit.
Matrix<double> symmetrised(const Matrix<double>& a);

Matrix<double> scaled(const Matrix<double>& a, double factor);

/// The largest |a − b| in units of √(scale_ii scale_kk). Infinite if that is not a number.
double relative_difference(const Matrix<double>& a, const Matrix<double>& b, const Matrix<double>& scale);

}  // namespace tlsim::coplanar
