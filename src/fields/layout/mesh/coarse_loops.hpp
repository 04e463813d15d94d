#pragma once

// A mask draws a bend with a hundred chords or more. The medial axis needs only a few of their vertices,
// since the cells reach from it to the true edges wherever it lies.

#include "fields/layout/drawing/chip.hpp"

namespace tlsim::layout {

struct CoarseLoops {
  std::vector<Loop> loops;
  /// [loop][vertex]: its number in the gaps' own loop. The size of that loop follows the last.
  std::vector<std::vector<std::size_t>> vertices;
};

/// They keep each corner and each opening, and stray by a small share of the way to any other edge.
CoarseLoops coarse_loops_of(const Chip& chip);

}  // namespace tlsim::layout
