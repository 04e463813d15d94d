#pragma once

#include "fields/layout/layout_solver.hpp"

namespace tlsim {

/// The paths and shapes that hold the pole which a small change of a layout is meant for. They are those that
/// it reshapes, or else those that it shifts. A line that leaves at a cut only couples to the pole, unless it
/// is a stub whose frequency is tuned.
std::vector<layout::Part> moved_parts(const Layout& before, const Layout& after, bool tunes_frequency);

}  // namespace tlsim
