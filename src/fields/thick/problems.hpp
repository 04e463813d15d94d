#pragma once

// A cross-section as stacks and slabs.

#include "fields/thick/slabs.hpp"
#include "tlsim/cross_section.hpp"

namespace tlsim::thick {

struct Resolution {
  int refinement = 0;            ///< of the grid
  const CoplanarGeometry& like;  ///< the geometry, or one nearby whose grid is stretched to fit it
};

/// C/ε0.
Energies solve_electric(const CoplanarGeometry& geometry, const Resolution& resolution);

/// μ0 L⁻¹ for any penetration depth in a range, all on one grid. The metal must have a thickness.
class MagneticProblem {
 public:
  /// Of the depths, in m. A perfect conductor alone has zeros.
  struct Range {
    double least = 0;
    double most = 0;
  };
  MagneticProblem(const CoplanarGeometry& geometry, Range depths, const Resolution& resolution,
                  Range like_depths);
  /// A depth of zero is always allowed.
  Energies solve(double depth) const;

 private:
  const CoplanarGeometry& geometry_;
  Grid grid_;
  Stack gap_;
};

}  // namespace tlsim::thick
