#pragma once

#include "fields/layout/layout_solver.hpp"

namespace tlsim::layout {

/// Something that can be solved as it is drawn, but is seldom meant.
struct Doubt {
  Severity severity = Severity::warning;
  Part part;
  std::string text;  ///< with the place on the chip
};

struct Inspection {
  Outline outline;
  std::vector<Doubt> doubts;
};

/// Checks and merges a layout, without solving it. Throws LayoutError.
Inspection inspect(const Layout& layout);

}  // namespace tlsim::layout
