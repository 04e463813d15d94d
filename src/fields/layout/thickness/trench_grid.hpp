#pragma once

// The panels on the trenches' walls and floors. All lengths here are in units of the trenches' depth.
//
// Each cell of the mesh is cut into a few pieces along its edge. Every piece has the same profile of panels:
//
//     metal ████·───·──────·────────┊     the opening, at the depth 0
//               │                   ┊
//               ·  wall             ┊     the gap's axis
//               │                   ┊
//               ·───·──────·────────┊     the floor, at the depth 1

#include <array>
#include <span>
#include <vector>

#include "fields/layout/mesh/mesh.hpp"

namespace tlsim::layout {

inline constexpr std::size_t floor_panels = 4, most_wall_panels = 10;
inline constexpr std::size_t most_panels = floor_panels + most_wall_panels;

/// A piece's currents, and likewise the currents that test a field there. First come the rings of the opening
/// above each panel of the floor, whose strength is the potential there against the metal at the piece's
/// edge.
struct Currents {
  enum : std::size_t {
    open_axis = floor_panels,  ///< the filament on the axis, with half the voltage across the gap
    in_opening,                ///< the count of those
    floor_axis = in_opening,   ///< that same filament on the floor
    first_panel,
    most = first_panel + most_panels
  };
};

/// g at that many of the floor's panels from the edge. The grading resolves metal far narrower than its gaps.
inline double across_floor(double panels) { return std::pow(panels / floor_panels, 2.5); }

/// A place in the profile. g runs from 0 at the edge to 1 on the axis.
struct ProfilePoint {
  double g, depth;
};

/// The panels shrink towards the metal's edge, where the field is singular.
struct Profile {
  /// Beyond the depth `detail`, the wall's panels grow in geometric progression.
  explicit Profile(double detail);

  std::size_t size() const { return centres.size(); }

  std::size_t walls;                  ///< the count of panels on the wall, which come first
  std::vector<ProfilePoint> borders;  ///< from the edge, down the wall and along the floor
  std::vector<ProfilePoint> centres;  ///< between those
};

/// The way from an edge to the axis.
struct Slice {
  Complex edge, axis;

  Complex at(double g) const { return between(edge, axis, g); }
  double width() const { return length(axis - edge); }
};

/// A point of a rule along a trench. `step` is how far both ends of the slice move over its share.
struct SliceSample {
  Slice place, step;
};

/// The mean length of the two pieces that meet at a slice, along the edge and along the axis.
struct Pitch {
  double edge = 0, axis = 0;
};

/// A stretch of a trench that has the potentials of one piece. The gap lies to the left of its edge.
struct TrenchSpan {
  std::size_t piece;
  std::vector<Slice> slices;       ///< with straight chords between them
  double sagitta = 0;              ///< of a single chord from the first to the last
  std::array<Pitch, 2> pitches{};  ///< at those two

  std::size_t chords() const { return slices.size() - 1; }
  std::size_t chord_at(double fraction) const;
  SliceSample sample(double fraction, double weight) const;
};

struct TrenchPiece {
  SliceSample sample;  ///< where its equations hold
  Slice first, last;
  std::size_t chord = 0;  ///< of its own span, with the sample on it
  std::size_t cell = none;
  double s = 0;  ///< of the sample, as in basis.hpp

  /// A fan around a corner of the metal has none.
  bool has_wall() const { return length(sample.step.edge) > 1e-6 * sample.place.width(); }
};

struct TrenchGrid {
  std::vector<TrenchPiece> pieces;
  /// Span k is piece k. Those after them let each line go straight on beyond its cut.
  std::vector<TrenchSpan> spans;
};

/// Each cell's room is the width of the gap or the metal at its edge, whichever is less. It and `depth` are
/// in m.
TrenchGrid trench_grid(const Chip& chip, const Mesh& mesh, std::span<const double> rooms, double depth);

/// One unit of length of an endless line, with a piece for each edge from left to right.
TrenchGrid trench_grid(std::span<const double> widths, double depth);

}  // namespace tlsim::layout
