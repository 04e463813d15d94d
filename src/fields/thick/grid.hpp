#pragma once

// The one direction that is discretised: upwards from the substrate's surface.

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

/// Elements that grow geometrically away from each level. Each carries a polynomial, by its values at the
/// Gauss–Lobatto points, which also serve as the rule of integration. Neighbours share their end nodes.
class Grid {
 public:
  /// The potential is zero on the lowest and the highest level. The count of elements between two levels is
  /// that for `like`, the levels of a geometry nearby, so that the grid is smooth in the geometry.
  Grid(std::span<const Level> levels, std::span<const Level> like, std::size_t degree);

  std::size_t degree() const { return degree_; }
  std::size_t elements() const { return edges_.size() - 1; }
  std::size_t nodes() const { return elements() * degree_ + 1; }
  std::size_t node(std::size_t element, std::size_t point) const { return element * degree_ + point; }
  std::size_t node_at(double level) const;
  double middle(std::size_t element) const { return (edges_[element] + edges_[element + 1]) / 2; }

  // These are long, since the slopes of a constant must cancel even in the smallest element.
  long double weight(std::size_t element, std::size_t point) const {
    return weights_[point] * half_height(element);
  }
  /// At a point, of the polynomial that is 1 at the point `of` and 0 at the others.
  long double slope(std::size_t element, std::size_t point, std::size_t of) const {
    return slopes_[point * (degree_ + 1) + of] / half_height(element);
  }

 private:
  double half_height(std::size_t element) const { return (edges_[element + 1] - edges_[element]) / 2; }
  void prepare_polynomials();

  std::size_t degree_;
  std::vector<double> edges_;
  std::vector<long double> weights_, slopes_;  // on [−1, 1]
};

/// A little below the least of some positive numbers, and analytic in them.
double smooth_min(std::span<const double> values);
inline double smooth_min(std::initializer_list<double> values) {
  return smooth_min(std::span(values.begin(), values.size()));
}

}  // namespace tlsim::thick
