#pragma once

#include <span>
#include <vector>

#include "fields/section/interaction.hpp"
#include "fields/section/medium.hpp"

// In each gap, a polynomial over √(1 − u²), represented by its values at the Chebyshev points. That is the
// form of the field at the edges of a perfect conductor, so it converges very fast, unless the gap is far
// wider than a neighbouring strip or than the distance to a layer.
namespace tlsim::coplanar {

/// Cells of no length that give the energy to about so many decimal digits; none if that takes over `most`.
std::vector<Cell> chebyshev_points(std::span<const double> widths, const Medium& medium, int digits,
                                   std::size_t most);

/// The energy matrix of those points for one of the medium's two spectra.
Matrix<double> chebyshev_interactions(std::span<const double> widths, std::span<const Cell> points,
                                      const Medium& medium, const Spectrum& spectrum, int digits);

}  // namespace tlsim::coplanar
