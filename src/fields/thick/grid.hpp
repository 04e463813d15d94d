#pragma once

// The one direction that is discretised: upwards from the substrate's surface.

#include <cmath>
#include <cstddef>
#include <span>
#include <vector>

#include "support/constants.hpp"

namespace tlsim::thick {

/// A height at which the material changes somewhere.
struct Level {
  double y = 0;
  double finest = infinity;  ///< the detail that the field has there
};

/// What lies beyond the lowest or the highest level.
enum class End {
  ground,      ///< where the potential is zero
  half_space,  ///< of one material
  mirror       ///< the image of all the rest
};

/// The levels of a cross-section, and what encloses them.
struct Elevation {
  std::vector<Level> levels;
  End bottom = End::half_space;
  End top = End::half_space;
  double reach = 0;  ///< how far into a half-space the field matters
};

/// The potential u is known at nodes, and integrals over y are sums over points.
///
/// Between the levels are elements that grow geometrically away from each. An element carries a polynomial,
/// by its values at the Gauss–Lobatto points. Neighbours share their end nodes.
///
/// A half-space needs far fewer nodes than elements would give it. A potential cos kx on its surface has an
/// energy in proportion to |k| = (2/π) ∫ k²/(k² + s²) ds, and the trapezoidal rule in ln s converges
/// exponentially. Each term of that rule is the energy of one node that is tied to the surface, with the
/// slope s (u − u_surface).
class Grid {
 public:
  using Node = std::ptrdiff_t;
  /// Where u = 0. The other nodes follow from the bottom to the top.
  static constexpr Node ground = 0;

  // The numbers are long, since the slopes of a constant must cancel even in the smallest element.
  struct Point {
    struct Term {
      Node other;
      long double coefficient;
    };
    double y;  ///< a height that has its material
    Node node;
    long double weight;
    std::vector<Term> slope = {};  ///< ∂u/∂y = Σ coefficient (u[other] − u[node])
  };

  /// Each step of refinement, from 0, raises the degree and goes deeper into the corners and the half-spaces.
  /// The counts of nodes are those for `like`, a geometry nearby, so that the grid is smooth in the geometry.
  Grid(const Elevation& own, const Elevation& like, int refinement);

  /// The most that the rule for a half-space changes an energy by, as a share. It oscillates with the
  /// geometry, so two refinements may have the same by chance.
  static double half_space_error(int refinement) { return 2 * std::exp(-8 - 2 * refinement); }

  Node nodes() const { return nodes_; }
  std::span<const Point> points() const { return points_; }
  Node node_at(double level) const;

 private:
  void add_elements(std::span<const double> edges, std::size_t degree, const Elevation& own);
  /// With the rule's nodes from `most` down, in steps of ln s.
  void add_half_space(double y, Node surface, Node first, Node count, double most, double step);

  Node nodes_ = 1;
  std::vector<Point> points_;
  std::vector<std::pair<double, Node>> edges_;  // of the elements
};

/// A little below the least of some positive numbers, and analytic in them.
double smooth_min(std::span<const double> values);
inline double smooth_min(std::initializer_list<double> values) {
  return smooth_min(std::span(values.begin(), values.size()));
}

}  // namespace tlsim::thick
