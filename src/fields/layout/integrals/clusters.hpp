#pragma once

// The cells of a mesh, halved again and again by their place.

#include <span>
#include <vector>

#include "fields/layout/mesh/equal_parts.hpp"

namespace tlsim::layout {

struct Cluster {
  std::vector<std::size_t> cells;  ///< rising
  Box box;
  std::size_t parent = none;
  std::vector<std::size_t> children{};  ///< two, or none in a leaf
  std::size_t face = 0;                 ///< of its first cell
};

/// Each cluster comes before its children. With `by_face`, the faces are parted first.
std::vector<Cluster> clusters_of(std::span<const CellLayer> layers, const EqualParts& parts,
                                 std::size_t largest_leaf, bool by_face);

}  // namespace tlsim::layout
