#pragma once

#include <vector>

#include "fields/layout/drawing/drawing.hpp"

namespace tlsim::layout {

/// The integer grid on which polygons are merged. It has 2³⁰ steps across the layout.
struct Grid {
  Complex origin;
  double step = 0;
};

struct Gaps {
  std::vector<Loop> loops;  ///< the edges of the metal, with the gap on their left
  Grid grid;
};

/// All etch less all metal. Throws LayoutError if that is nothing, is too large, or has a sliver.
Gaps merge(const Drawing& drawing);

}  // namespace tlsim::layout
