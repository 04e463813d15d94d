#pragma once

// G: the kernels between the moments of all cells. A field's density on a cell, per dξ dt, is the sum of its
// moments times P_a(ξ) Q_b(t)/√(1 + κ²ξ²), so that an energy is x·G x.
//
// The box around a cluster has moments too, which from afar act like all those within it. So G is a fast
// multipole method that suits any kernel: moments go up the tree of clusters, blocks of integrals lead from
// node to node, and the potentials come down again. Congruent pairs of nodes share their block.

#include <functional>
#include <memory>

#include "fields/layout/integrals/cell_pairs.hpp"
#include "fields/layout/integrals/clusters.hpp"
#include "support/parallel.hpp"

namespace tlsim::layout {

/// Room for the moments of some nodes, or their potentials, each as [component][moment].
class NodeVectors {
 public:
  NodeVectors() = default;
  NodeVectors(std::span<const NodeMoments> moments, std::span<const std::size_t> nodes,
              std::size_t components);

  /// They have no values until they are cleared.
  Floats* operator[](std::size_t node) const { return places_[node]; }
  Floats* cleared(std::size_t node) const;

 private:
  std::span<const NodeMoments> moments_;
  std::size_t components_ = 0;
  std::unique_ptr<Floats*[]> places_;
  std::vector<std::unique_ptr<Floats[]>> pieces_;  ///< small enough to fit the holes of a heap
};

class Interaction {
 public:
  /// The clusters are parted by face, and must outlive it. Without `with_boxes`, each two cells have a block.
  Interaction(std::span<const CellLayer> layers, std::span<const Cluster> clusters,
              std::vector<GreenMatrix> greens, double tolerance, bool with_boxes, const Execution& execution);

  /// Gives each cell that many moments, and integrates what that adds among those that are `needed`. The
  /// others get no potential. Orders never fall.
  void set_orders(std::span<const Orders> orders, std::span<const Orders> needed, const Execution& execution);

  std::size_t cell_count() const { return cells_; }
  std::size_t pair_count() const { return pair_count_; }
  std::span<const Cluster> clusters() const { return clusters_; }
  /// The nodes are the cells, and then the boxes of the clusters.
  std::size_t box_of(std::size_t cluster) const { return cells_ + cluster; }
  std::size_t moment_count(std::size_t node) const { return moments_[node].count; }
  /// With its neighbours, but for those of a box that are boxes too.
  Neighbourhood near_nodes(std::size_t node, std::size_t green, std::size_t components) const;

  /// Takes a cell or a cluster, and its moments or potentials as [component][moment].
  using Visitor = std::function<void(std::size_t, Floats*)>;
  /// G x. `give` adds each cell's moments to zeros, and then `take` is shown its potentials, on several
  /// threads.
  void apply(std::size_t green, std::size_t components, const Visitor& give, const Visitor& take,
             const Execution& execution) const;
  struct LeafPotentials {
    std::vector<std::pair<std::size_t, const Floats*>> leaves;  ///< those that get any
    NodeVectors storage;
  };
  /// The part of that which goes from box to box, between some leaves. `give` takes a leaf in place of a
  /// cell.
  LeafPotentials apply_between_leaves(std::size_t green, std::size_t components,
                                      std::span<const std::size_t> from, std::span<const std::size_t> to,
                                      const Visitor& give) const;

  /// Adds the potentials of a cell's moments on itself to y.
  void add_own_potentials(std::size_t cell, std::size_t green, const Floats* x, Floats* y) const;
  /// Adds a cell's moments to those of its leaf's box.
  void add_to_box(std::size_t cell, std::size_t components, const Floats* x, Floats* y) const;

 private:
  /// What a block is made from: two nodes, with the highest orders among all that stand for them.
  struct Source {
    std::array<std::uint32_t, 2> nodes;
    std::array<Orders, 2> orders{};
    std::unique_ptr<float[]> storage{};
  };

  void add_blocks(bool with_boxes, const Execution& execution);
  /// Integrates the blocks and transfers to which the grown nodes add moments.
  void grow_blocks(std::span<const std::size_t> grown_nodes, const Execution& execution);
  PairPlan plan_of(std::size_t block) const;
  /// Adds the potentials of the moments x on those neighbours to the node's y.
  void gather(std::size_t node, std::span<const Neighbour> from, const NodeValues* x, std::size_t green,
              std::size_t components, Floats* y) const;
  /// Leads x from a cluster's box to y on its parent's, or the other way.
  void shift(std::size_t cluster, bool is_outward, std::size_t components, const Floats* x, Floats* y) const;

  std::vector<GreenMatrix> greens_;
  double tolerance_;
  Truncation truncation_;
  std::span<const Cluster> clusters_;
  std::size_t cells_, pair_count_ = 0;
  std::vector<MeasuredCell> nodes_;
  std::vector<NodeMoments> moments_;
  std::vector<Orders> orders_;
  std::vector<double> clearances_;  ///< [cluster]: to the nearest node that meets its box, or one around it
  std::vector<BoxShift> shifts_;    ///< [cluster]: to its parent
  /// The first blocks are the transfers from each cell to its leaf's box.
  std::vector<Block> blocks_;
  std::vector<Source> sources_;
  std::vector<std::vector<Neighbour>> neighbours_;  ///< [node], with the cells first
};

}  // namespace tlsim::layout
