#pragma once

#include <cstddef>
#include <vector>

#include "tlsim/matrix.hpp"

namespace tlsim::coplanar {

/// a⁻¹ b.
Matrix<double> solve(const Matrix<double>& a, const Matrix<double>& b);

Matrix<double> transposed(const Matrix<double>& a);

/// (a + aᵀ)/2, which is symmetric to the last bit.
Matrix<double> symmetrised(const Matrix<double>& a);

Matrix<double> scaled(const Matrix<double>& a, double factor);

/// The largest |a − b| in units of √(scale_ii scale_kk). Infinite if that is not a number.
double relative_difference(const Matrix<double>& a, const Matrix<double>& b, const Matrix<double>& scale);

/// For each target, the x that makes xᵀ a x least while its entries in group g add up to target[g].
std::vector<std::vector<double>> minimise(const Matrix<double>& a,
                                          const std::vector<std::vector<std::size_t>>& groups,
                                          const std::vector<std::vector<double>>& targets);

/// The matrix of xᵀ a y for all pairs of the vectors, with a symmetric.
Matrix<double> projected(const Matrix<double>& a, const std::vector<std::vector<double>>& vectors);

}  // namespace tlsim::coplanar
