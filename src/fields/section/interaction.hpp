#pragma once

#include <cstddef>
#include <span>

#include "fields/section/kernel.hpp"
#include "tlsim/matrix.hpp"

namespace tlsim::coplanar {

/// A stretch of a gap, on which the field is a sum of Legendre polynomials divided by the length. The first
/// coefficient is thus the step in potential across the cell. A cell of no length is a jump in potential.
struct Cell {
  std::size_t gap;
  double space_before;  ///< since the previous cell; positions would lose the digits of the smallest cells
  double length;
  std::size_t terms;
};

std::size_t count_terms(std::span<const Cell> cells);

/// ∫∫ f(x) G(x − y) g(y) dx dy for each pair of terms f and g. The cells run from left to right.
Matrix<double> interactions(std::span<const Cell> cells, const Kernel& kernel);

}  // namespace tlsim::coplanar
