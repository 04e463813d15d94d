#pragma once

// Quick signs that a layout's mesh would be too large, so that it is refused before the slow steps.

#include "fields/layout/drawing/drawing.hpp"

namespace tlsim::layout {

/// Counts the corners that were drawn, and the crossings of straight edges. Throws LayoutError.
void check_size(const Drawing& drawing);

/// Each corner of the merged gaps needs a cell. Throws LayoutError.
void check_size(std::span<const Loop> gaps);

}  // namespace tlsim::layout
