#pragma once

// The integrals between the moments of two cells, with rules that suit their distance.

#include <span>
#include <vector>

#include "fields/layout/cell.hpp"
#include "fields/layout/green.hpp"

namespace tlsim::layout {

/// A cell with the measures that choose its rules.
struct MeasuredCell {
  explicit MeasuredCell(const CellShape& cell);

  CellShape shape;
  PlainCell plain;
  double half_length;  ///< of its longest line
  double width;        ///< across its lines, at most
  double bulge;        ///< the larger, without its sign
  Complex spine[2];    ///< the cell lies within `girth` of this segment
  double girth = 0;
};

class PairIntegrator {
 public:
  /// `tolerance` is that of the results that the integrals are to serve.
  PairIntegrator(std::span<const Green> greens, double tolerance);

  /// Appends a block for each Green to `values`. Moments that the distance makes negligible are left out.
  Block integrate(const MeasuredCell& first, Orders first_orders, const MeasuredCell& second,
                  Orders second_orders, std::vector<float>& values);

  struct Side {
    const MeasuredCell* cell;
    Orders moments;
    Orders points;
  };
  /// What a cell needs for a kernel of that relative strength, whose singularity is that far away.
  Side plan(const MeasuredCell& cell, Orders available, double distance, double strength) const;
  /// The share of the kernel that may be left out between cells that do not touch.
  double far_tolerance() const { return far_tolerance_; }

 private:
  /// Leaves them in direct_.
  void integrate_shallow(ImageList kernel, const Side& a, const Side& b, double distance);
  void integrate_near(ImageList kernel, const Side& observer, const Side& source, double distance,
                      double* result) const;
  void add_images(const Green& green, const Side& first, const Side& second, double distance, float* values);

  std::span<const Green> greens_;
  double far_tolerance_;
  double near_tolerance_;
  double blur_;  ///< how far off a singularity on a cell's rim counts, over the cell's thickness
  std::vector<double> direct_, scratch_;
};

}  // namespace tlsim::layout
