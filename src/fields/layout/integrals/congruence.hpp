#pragma once

// Two pairs of nodes have the same integrals if one is the other moved, turned or mirrored. Drawings are full
// of such pairs: in the two gaps of a line, the turns of a meander, and the equal parts of an array.

#include <array>

#include "fields/layout/integrals/measured_cell.hpp"

namespace tlsim::layout {

/// A pair's shape in a standard position, and how the pair gets there.
struct PairShape {
  PairShape() = default;
  /// Lengths are rounded to `precision` times the thinner node.
  PairShape(const MeasuredCell& first, const MeasuredCell& second, double precision);

  std::array<std::uint64_t, 2> hash{};  ///< equal for congruent pairs, unless they round apart
  bool swapped = false;
  bool mirrored = false;  ///< which also reverses ξ in both nodes
};

}  // namespace tlsim::layout
