#pragma once

// The mesh of the gaps. Radial edges run from the metal's edges to axis vertices on the medial axis, and a
// cell lies between each radial edge and the next along the edge. Two cells that share a stretch of the axis
// are twins.

#include <array>
#include <vector>

#include "fields/layout/drawing/chip.hpp"
#include "fields/layout/mesh/cell.hpp"

namespace tlsim::layout {

struct Cell {
  CellShape shape;
  std::array<std::size_t, 2> vertices;    ///< at ξ = −1 and 1; equal if the side on the axis is a point
  std::array<std::size_t, 2> neighbours;  ///< across those radial edges; `none` at a cut
  std::size_t twin = none;
  std::size_t conductor = ground;  ///< at its edge
  double metal_width = infinity;   ///< behind its edge
  /// At the feet of its two radial edges, the length over which the field changes: a wire's width, or the
  /// size of a small feature nearby.
  std::array<double, 2> details{infinity, infinity};
  std::size_t face = 0;
};

struct Mesh {
  std::vector<Cell> cells;
  /// An axis vertex in a corner of a gap lies on the metal, and its radial edge has no length.
  std::vector<bool> vertex_on_metal;
  double widest_gap = 0;
  double widest_island = 0;
  /// Half the width of the gap or the metal at an edge, whichever is less: the harmonic mean along all edges.
  double usual_clearance = 0;
};

/// For each cell, the first of its connected gap.
inline std::vector<std::size_t> gaps_of(const Mesh& mesh) {
  DisjointSets gaps(mesh.cells.size());
  for (std::size_t k = 0; k < mesh.cells.size(); ++k)
    for (const std::size_t other : {mesh.cells[k].neighbours[1], mesh.cells[k].twin})
      if (other != none) gaps.unite(k, other);
  return mapped(indices_below(mesh.cells.size()), [&](std::size_t k) { return gaps.find(k); });
}

/// Cells near it are at most about `size` long.
struct Feature {
  Complex place;
  double size;
  std::size_t boundary = none;  ///< the loop of the metal's edge, if it is a corner or a bend
};

/// For each face, whether its metal has a kinetic inductance.
using Films = std::array<bool, 2>;

struct MeshSizes {
  double longest_cell = infinity;
  double fineness = 1;         ///< divides the length of the cells near corners, and the error of the arcs
  bool with_currents = false;  ///< whether the currents of pins and bridges need cells of their size
  Films is_film{};
};

/// Throws LayoutError if it would have too many cells, and SolverError if it fails.
Mesh build_mesh(const Chip& chip, const MeshSizes& sizes, std::vector<Feature> features = {},
                unsigned threads = 1);

}  // namespace tlsim::layout
