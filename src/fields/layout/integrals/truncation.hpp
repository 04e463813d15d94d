#pragma once

// Which moments of a cell or a box feel a source at some distance, and how many points integrate them.
//
// In each direction the kernel's series falls as ρ^(−m), where ρ is the sum of the axes of the ellipse
// through its nearest singularity. So moment (a, b) counts while ρ_along^a ρ_across^b stays below
// 1/tolerance, and those that count form a staircase.

#include <array>
#include <numeric>
#include <span>

#include "fields/layout/integrals/green.hpp"
#include "fields/layout/integrals/measured_cell.hpp"

namespace tlsim::layout {

inline std::size_t count_of(Orders orders) { return std::size_t{orders.along} * orders.across; }
inline std::size_t count_of(const Staircase& moments) {
  return std::accumulate(moments.across, moments.across + moments.along, std::size_t{0});
}

inline Staircase all_of(Orders orders) {
  Staircase moments{orders.along};
  std::fill_n(moments.across, orders.along, orders.across);
  return moments;
}

struct CellPlan {
  /// The least that hold its moments.
  Orders orders() const { return {moments.along, moments.across[0]}; }
  /// Whether a product of Gauss's rules can have its points.
  bool is_smooth() const {
    return points.along <= most_rule_points && points.across <= most_moments &&
           count_of(points) <= most_far_points;
  }
  /// With as many of its points as that can have.
  ProductRule rule() const;
  /// In t, for a cell.
  PlainRule rule_across() const;

  const MeasuredCell* cell;
  Staircase moments;
  Orders points;
};

struct PairPlan {
  std::array<CellPlan, 2> sides;
  double distance;
};

class Truncation {
 public:
  /// `tolerance` is that of the results that the integrals are to serve.
  Truncation(std::span<const GreenMatrix> greens, double tolerance);

  /// For a kernel of that relative strength, whose singularity is that far away in any direction.
  CellPlan plan(const MeasuredCell& cell, Orders available, double distance, double strength) const;
  PairPlan plan(const MeasuredCell& first, Orders first_orders, const MeasuredCell& second,
                Orders second_orders) const;

  /// Those that a side's moments need for another kernel.
  Orders points_for(const CellPlan& side, double distance, double strength) const;

  /// Whether the moments of a node, up to its highest, can stand for it against another of which one is a
  /// box.
  bool resolves(const MeasuredCell& node, const MeasuredCell& other) const;
  /// To the kernel's singularity, which between two faces lies off the plane.
  double distance(const MeasuredCell& a, const MeasuredCell& b) const;

  /// The share of the kernel that may be left out.
  double tolerance() const { return tolerance_; }

 private:
  /// Of the kernel between two cells, against that on the larger.
  static double strength(const MeasuredCell& a, const MeasuredCell& b, double distance);
  /// ρ along and across a box.
  std::array<double, 2> rates_of(const MeasuredCell& box, const MeasuredCell& other) const;
  CellPlan box_plan(const MeasuredCell& box, std::array<double, 2> rates) const;

  double between_faces_ = 1;  ///< m: no image that joins them is shallower
  double tolerance_;
  double least_box_rate_;
};

/// The two edges of a wire carry opposite lines of div m, whose energies nearly cancel. So the integrals
/// between the edges of a film need to be this much more accurate.
inline constexpr double precision_of_edges = 1e3;

}  // namespace tlsim::layout
