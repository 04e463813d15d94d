#pragma once

// The pairs of nodes between which G has blocks. The nodes are the cells, and after them the clusters' boxes.
//
// Each two cells meet through exactly one pair: that of the largest boxes around them that lie far enough
// apart, or of one cell and the box of the other's leaf, or else their own. This is the dual traversal of a
// fast multipole method (Dehnen, J. Comput. Phys. 179, 27, 2002).

#include "fields/layout/integrals/clusters.hpp"
#include "fields/layout/integrals/congruence.hpp"
#include "fields/layout/integrals/truncation.hpp"
#include "support/parallel.hpp"

namespace tlsim::layout {

struct NodePair {
  std::uint32_t first, second;
  PairShape shape{};
  std::uint32_t model = 0;  ///< the earliest pair that is congruent to it
};

/// Shapes are compared to that `precision`. Without `with_boxes`, all pairs are of cells. Throws SolverError
/// if they would not fit the memory.
std::vector<NodePair> node_pairs(std::span<const MeasuredCell> nodes, std::span<const Cluster> clusters,
                                 const Truncation& truncation, bool with_boxes, double precision,
                                 const Execution& execution);

}  // namespace tlsim::layout
