#pragma once

// A cell, or the box around a cluster of cells, with the measures that choose its rules.

#include "fields/layout/kernels/kernels.hpp"
#include "fields/layout/mesh/layers.hpp"

namespace tlsim::layout {

struct MeasuredCell {
  explicit MeasuredCell(const CellShape& cell);
  explicit MeasuredCell(const CellLayer& layer);
  /// Its edge is the lower side, and its axis the upper one.
  MeasuredCell(const Box& box, std::size_t on_face);

  bool is_edge() const { return width == 0; }
  /// Such cells lie where the axis leads away from a narrow slit or a small step.
  bool is_sheared() const { return sine < 0.25; }

  CellShape shape;
  PlainCell plain;
  Box bounds;
  double half_length;  ///< of its longest line
  double width;        ///< across its lines, at most
  double bulge;        ///< the larger, without its sign
  Complex spine[2];    ///< the cell lies within `girth` of this segment
  double girth = 0;
  double sine = 1;   ///< of the least angle between its lines and its radial edges
  double thickness;  ///< the least length that matters in its integrals
  std::size_t face = 0;
  bool is_box = false;
};

/// The point of a cell's rim that is nearest to another.
struct RimPoint {
  double xi = 0, g = 0;
  Complex offset{infinity, 0};  ///< from there to the other
};
RimPoint nearest_on_rim(const CellShape& cell, Complex z);

/// In x and in y.
Complex separation(const Box& a, const Box& b);

/// As seen from above. Where it is large against their girth, it is only a lower bound.
double distance_between(const MeasuredCell& a, const MeasuredCell& b);

}  // namespace tlsim::layout
