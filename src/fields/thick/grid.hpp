#pragma once

// The one direction that is discretised: upwards from the substrate's surface.

#include <cstddef>
#include <span>
#include <vector>

#include "fields/thick/half_space.hpp"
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
  Wavenumbers strips;
  double reach = 0;  ///< how far into a half-space the field matters
};

/// The potential u is known at nodes, and integrals over y are sums over points.
///
/// Between the levels are elements that grow geometrically away from each. An element carries a polynomial,
/// by its values at the Gauss–Lobatto points. Neighbours share their end nodes.
/// Each half-space has the nodes of its rule.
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

  Node nodes() const { return nodes_; }
  std::span<const Point> points() const { return points_; }
  Node node_at(double level) const;

 private:
  void add_elements(std::span<const double> edges, std::size_t degree, const Elevation& own);
  /// With `count` nodes from `first` on, for the wavenumbers below `most`.
  void add_half_space(const HalfSpaceRule& rule, double y, Node surface, Node first, Node count, double most);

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
