#pragma once

// The medial axis of the gaps: the centres of the circles that fit a gap and touch the metal twice. It comes
// from the Voronoi diagram of the metal's coarse loops, less the twigs that run into blunt corners.

#include <array>
#include <vector>

#include "fields/layout/drawing/chip.hpp"
#include "fields/layout/mesh/boundary.hpp"

namespace tlsim::layout {

/// A point of the axis, with the places where its circle touches the metal. Along a branch the right foot
/// goes forward on its boundary, and the left foot backward.
struct AxisPoint {
  Complex centre;
  std::array<double, 2> foot;  ///< right, left
};

struct AxisNode {
  enum class Kind { inside, corner, opening };
  Complex centre;
  Kind kind = Kind::inside;
};

struct Branch {
  std::array<std::size_t, 2> nodes;       ///< from, to
  std::array<std::size_t, 2> boundaries;  ///< right, left
  std::vector<AxisPoint> points;          ///< close enough to interpolate between
};

struct BranchSide {
  std::size_t branch;
  std::size_t side;  ///< 0 for the right, 1 for the left
};

struct MedialAxis {
  std::vector<Boundary> boundaries;  ///< of each loop, with its clearance
  std::vector<AxisNode> nodes;
  std::vector<Branch> branches;
  std::vector<std::vector<BranchSide>> facing;  ///< what each boundary faces, in its own order
  std::vector<std::size_t> lone_node;           ///< for a boundary that faces no branch, as in a round hole
  double widest_gap = 0;                        ///< the diameters of the largest circles that fit
  double widest_island = 0;
};

MedialAxis medial_axis(const Chip& chip);

}  // namespace tlsim::layout
