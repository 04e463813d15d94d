#pragma once

#include <span>
#include <vector>

#include "fields/section/interaction.hpp"
#include "fields/section/medium.hpp"

// Polynomials on cells that shrink geometrically towards each edge. They suit any medium and any proportions.
namespace tlsim::coplanar {

/// Cells that give the energy to about so many decimal digits.
std::vector<Cell> graded_cells(std::span<const double> widths, const Medium& medium, int digits);

/// The energy matrix of those cells for one of the medium's two spectra.
Matrix<double> graded_interactions(std::span<const Cell> cells, const Medium& medium,
                                   const Spectrum& spectrum, int digits);

}  // namespace tlsim::coplanar
