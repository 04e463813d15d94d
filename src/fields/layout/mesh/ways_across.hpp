#pragma once

// The straight way through a gap from the ground on one side of a line to that on the other. The voltage
// along it tells a slot mode from the line's own.

#include "fields/layout/mesh/mesh.hpp"

namespace tlsim::layout {

/// A gap on such a way. It is crossed from the edge of `cell` to that of its twin, or back.
struct GapOnWay {
  std::size_t cell;
  double s;  ///< as in basis.hpp
  bool is_forward;
};

/// Through the middle of each cell; empty where the way does not come to a ground.
std::vector<std::vector<GapOnWay>> ways_across(const Chip& chip, const Mesh& mesh, unsigned threads);

}  // namespace tlsim::layout
