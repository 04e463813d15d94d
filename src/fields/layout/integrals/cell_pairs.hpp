#pragma once

// The integrals between the moments of two nodes, with rules that suit their distance.

#include <vector>

#include "fields/layout/integrals/truncation.hpp"

namespace tlsim::layout {

class PairIntegrator {
 public:
  /// `tolerance` is that of the results that the integrals are to serve.
  PairIntegrator(std::span<const GreenMatrix> greens, double tolerance);

  /// Adds [Green][first's moment][second's moment] to the values.
  void integrate(const PairPlan& plan, float* values);
  /// Writes [inner moment][box's moment], which turns moments within a box into the box's own.
  void integrate_transfer(const CellPlan& inner, const CellPlan& box, float* values);

 private:
  /// Those of one Green between two nodes. Its parts may have fewer moments.
  struct Target {
    const PairPlan& plan;
    float* values;

    void add(const double* part, const Staircase& rows, const Staircase& columns, double weight) const;
  };

  void add_green(const Green& green, const Target& target);
  void add_far(ImageList kernel, KernelTable table, const std::array<CellPlan, 2>& sides,
               const Target& target);
  /// For a part of the kernel with no image above that depth.
  void add_deep(ImageList kernel, KernelTable table, double depth, double precision, const Target& target);
  /// If `height` is not zero, no image is shallower than that.
  void add_shallow(std::span<const Image> images, const PairPlan& plan, double height, const Target& target);
  /// Gives all moments up to their orders, as [first's][second's].
  std::vector<double> integrate_near(ImageList kernel, const PairPlan& plan, double height) const;

  std::span<const GreenMatrix> greens_;
  Truncation truncation_;
  double near_tolerance_;
  double blur_;  ///< how far off a singularity on a cell's rim counts, over the cell's thickness
  std::vector<double> scratch_;
  std::vector<double> plain_;  ///< the near integrals of 1/R, which the Greens share
};

}  // namespace tlsim::layout
