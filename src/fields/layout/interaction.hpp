#pragma once

// G: the kernels between the moments of all cells. A field's density on a cell, per dξ dt, is the sum of its
// moments times P_a(ξ) P_b(2t − 1)/√(1 + κ²ξ²), so that an energy is x·G x.

#include <span>
#include <vector>

#include "fields/layout/cell_pairs.hpp"
#include "fields/layout/mesh.hpp"
#include "support/parallel.hpp"

namespace tlsim::layout {

class Interaction {
 public:
  Interaction(const Mesh& mesh, std::vector<Green> greens, double tolerance);

  /// Gives each cell that many moments, and integrates what that adds. Orders never fall.
  void set_orders(std::span<const Orders> orders, const Execution& execution);

  std::span<const CellMoments> cells() const { return moments_; }
  std::size_t moment_count() const { return moment_count_; }
  InteractionView view(std::size_t green) const { return {moments_.data(), views_.data(), green}; }

  /// Replaces x, as [component][moment], by G x. Not for several threads at once.
  void apply(std::size_t green, std::vector<Lanes>& x, const Execution& execution) const;
  /// A cell's block with itself.
  std::span<const float> own_block(std::size_t cell, std::size_t green) const;

 private:
  struct Row {
    std::vector<Block> blocks;
    std::vector<float> values;
  };

  std::vector<Green> greens_;
  double tolerance_;
  std::vector<MeasuredCell> cells_;
  std::vector<CellMoments> moments_;
  std::size_t moment_count_ = 0;
  std::vector<Row> rows_;
  std::vector<BlockRow> views_;
  mutable std::vector<std::vector<Lanes>> sums_;  ///< scratch
};

}  // namespace tlsim::layout
