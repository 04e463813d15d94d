#pragma once

#include <span>

#include "tlsim/matrix.hpp"

namespace tlsim::coplanar {

struct HalfSpace {
  Matrix<double> capacitance;  ///< the strips' Maxwell matrix in units of the permittivity
  double error = 0;            ///< relative to the diagonal
};

/// The field on one side of the metal, in a uniform and endless medium. The widths are gap, strip, …, gap.
HalfSpace map_half_space(std::span<const double> widths);

}  // namespace tlsim::coplanar
