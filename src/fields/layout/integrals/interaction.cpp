#include "fields/layout/integrals/interaction.hpp"

#include <utility>

#include "fields/layout/integrals/node_pairs.hpp"
#include "fields/layout/integrals/quadrature.hpp"
#include "fields/layout/kernels/polynomials.hpp"
#include "support/memory.hpp"

namespace tlsim::layout {
namespace {

/// Calls visit(a · most_moments + b) for its moments, in their order.
void for_each_moment(const Staircase& moments, auto visit) {
  for (std::size_t a = 0; a < moments.along; ++a)
    for (std::size_t b = 0; b < moments.across[a]; ++b)
      visit(static_cast<std::uint8_t>(a * most_moments + b));
}

NodeMoments moments_of(const Staircase& staircase) {
  NodeMoments moments;
  std::ranges::fill(moments.places, NodeMoments::lacking);
  for_each_moment(staircase, [&](std::uint8_t moment) {
    moments.places[moment] = static_cast<std::uint8_t>(moments.count++);
  });
  return moments;
}

BoxShift shift_between(const Box& inner, const Box& outer) {
  BoxShift shift{};
  const MomentRule rule = moment_rule(Direction::along, box_order);
  for (std::size_t direction = 0; const Complex axis : {Complex(1, 0), Complex(0, 1)}) {
    std::array<std::array<double, box_order>, box_order> sums{};
    for (std::size_t q = 0; q < rule.count; ++q) {
      std::array<double, most_moments> values{};
      const Complex offset = 2.0 * (inner.centre() - outer.centre()) + rule.nodes[q] * inner.size();
      polynomials_along(dot(axis, offset) / dot(axis, outer.size()), 0.5, box_order, values.data());
      for (std::size_t a = 0; a < box_order; ++a)
        for (std::size_t k = 0; k <= a; ++k) sums[a][k] += values[a] * rule.weights[q * most_moments + k];
    }
    for (std::size_t a = 0; a < box_order; ++a)
      for (std::size_t k = 0; k <= a; ++k)
        shift.shares[direction][a][k] = static_cast<float>(static_cast<double>(2 * a + 1) * sums[a][k]);
    ++direction;
  }
  return shift;
}

/// A block of zeros in new storage.
float* allocate(const PairPlan& plan, std::size_t greens, Block& block, std::unique_ptr<float[]>& storage) {
  const std::size_t rows = count_of(plan.sides[0].moments), columns = count_of(plan.sides[1].moments),
                    head = (rows + columns + sizeof(float) - 1) / sizeof(float);
  storage.reset();
  storage = std::make_unique<float[]>(head + greens * rows * columns);
  float* const values = storage.get() + head;
  auto* name = reinterpret_cast<std::uint8_t*>(values) - rows - columns;
  for (const CellPlan& side : plan.sides)
    for_each_moment(side.moments, [&](std::uint8_t moment) { *name++ = moment; });
  block = {values, static_cast<std::uint8_t>(rows), static_cast<std::uint8_t>(columns)};
  return values;
}

}  // namespace

Interaction::Interaction(std::span<const CellLayer> layers, std::span<const Cluster> clusters,
                         std::vector<GreenMatrix> greens, double tolerance, bool with_boxes,
                         const Execution& execution)
    : greens_(std::move(greens)),
      tolerance_(tolerance),
      truncation_(greens_, tolerance),
      clusters_(clusters),
      cells_(layers.size()),
      moments_(cells_ + clusters.size()),
      orders_(moments_.size()),
      clearances_(clusters.size(), 1.0),
      sources_(cells_),
      neighbours_(moments_.size()) {
  nodes_.reserve(moments_.size());
  for (const CellLayer& layer : layers) nodes_.emplace_back(layer);
  for (std::size_t k = 0; k < clusters.size(); ++k) {
    nodes_.emplace_back(clusters[k].box, clusters[k].face);
    shifts_.push_back(shift_between(clusters[k].box, clusters[k == 0 ? 0 : clusters[k].parent].box));
    if (clusters[k].children.empty())
      for (const std::size_t cell : clusters[k].cells)
        sources_[cell].nodes = {static_cast<std::uint32_t>(cell), static_cast<std::uint32_t>(box_of(k))};
  }
  add_blocks(with_boxes, execution);
  for (std::size_t k = 0; k < clusters.size(); ++k) {
    if (k > 0) clearances_[k] = std::min(clearances_[k], clearances_[clusters[k].parent]);
    moments_[box_of(k)] = moments_of(truncation_.plan(nodes_[box_of(k)], {}, clearances_[k], 1).moments);
  }
}

void Interaction::add_blocks(bool with_boxes, const Execution& execution) {
  std::vector<NodePair> pairs = node_pairs(nodes_, clusters_, truncation_, with_boxes,
                                           0.03 * std::min(tolerance_, default_tolerance), execution);
  pair_count_ = pairs.size();
  std::vector<std::uint32_t> counts(nodes_.size()), block_of(pairs.size());
  for (const NodePair& pair : pairs)
    for (const std::uint32_t node : {pair.first, pair.second}) ++counts[node];
  for (std::size_t node = 0; node < nodes_.size(); ++node) neighbours_[node].reserve(counts[node]);
  for (std::size_t k = 0; k < pairs.size(); ++k) {
    const auto& [first, second, shape, model] = pairs[k];
    if (model == k) {
      block_of[k] = static_cast<std::uint32_t>(sources_.size());
      sources_.push_back({{first, second}});
    }
    const bool is_turned = shape.swapped != pairs[model].shape.swapped,
               is_mirrored = shape.mirrored != pairs[model].shape.mirrored;
    const std::uint32_t block = block_of[model];
    neighbours_[first].push_back({second, block & last_block, is_turned, is_mirrored});
    if (first != second) neighbours_[second].push_back({first, block & last_block, !is_turned, is_mirrored});
    for (const std::uint32_t node : {first, second})
      if (node >= cells_)
        clearances_[node - cells_] =
            std::min(clearances_[node - cells_], truncation_.distance(nodes_[first], nodes_[second]));
  }
  for (std::size_t k = 0; k < clusters_.size(); ++k)
    std::stable_partition(neighbours_[box_of(k)].begin(), neighbours_[box_of(k)].end(),
                          [&](Neighbour other) { return other.node < cells_; });
  sources_.shrink_to_fit();
  blocks_.resize(sources_.size());
}

PairPlan Interaction::plan_of(std::size_t block) const {
  const auto& [nodes, orders, storage] = sources_[block];
  if (block >= cells_) return truncation_.plan(nodes_[nodes[0]], orders[0], nodes_[nodes[1]], orders[1]);
  const double clearance = clearances_[nodes[1] - cells_];
  return {{truncation_.plan(nodes_[block], orders[0], clearance, 1),
           truncation_.plan(nodes_[nodes[1]], {}, clearance, 1)},
          0};
}

void Interaction::grow_blocks(std::span<const std::size_t> grown_nodes, const Execution& execution) {
  std::vector<char> is_raised(blocks_.size(), 0);
  const auto raise = [&](std::size_t block, std::size_t side, Orders to) {
    Orders& own = sources_[block].orders[side];
    if (to.along <= own.along && to.across <= own.across) return;
    own = {std::max(own.along, to.along), std::max(own.across, to.across)};
    is_raised[block] = 1;
  };
  for (const std::size_t node : grown_nodes) {
    if (node < cells_) raise(node, 0, orders_[node]);
    for (const Neighbour other : neighbours_[node]) {
      raise(other.block, other.has_rows ? 1 : 0, orders_[node]);
      if (other.node == node) raise(other.block, other.has_rows ? 0 : 1, orders_[node]);
    }
  }
  constexpr std::size_t run = 64;
  const std::size_t runs = (blocks_.size() + run - 1) / run;
  const auto for_each_raised = [&](auto visit) {
    parallel_for(runs, execution.threads, [&](std::size_t k, unsigned worker) {
      for (std::size_t block = k * run; block < std::min(blocks_.size(), (k + 1) * run); ++block)
        if (is_raised[block] != 0) visit(block, plan_of(block), worker);
      execution.advance();
    });
  };
  execution.begin("integrating the layout's fields", 2 * runs);
  std::vector<std::array<std::size_t, lane_count>> added(execution.threads);  // a line of the cache for each
  for_each_raised([&](std::size_t block, const PairPlan& plan, unsigned worker) {
    const std::size_t more = count_of(plan.sides[0].moments) * count_of(plan.sides[1].moments) -
                             std::size_t{blocks_[block].rows} * blocks_[block].columns;
    is_raised[block] = more > 0 ? 1 : 0;
    added[worker][0] += more;
  });
  double bytes = 0;
  for (const auto& entries : added) bytes += static_cast<double>(entries[0] * greens_.size() * sizeof(float));
  require_memory(bytes, "the layout's integrals");
  std::vector<PairIntegrator> integrators(execution.threads, PairIntegrator(greens_, tolerance_));
  for_each_raised([&](std::size_t block, const PairPlan& plan, unsigned worker) {
    const bool is_transfer = block < cells_;
    float* const values =
        allocate(plan, is_transfer ? 1 : greens_.size(), blocks_[block], sources_[block].storage);
    is_transfer ? integrators[worker].integrate_transfer(plan.sides[0], plan.sides[1], values)
                : integrators[worker].integrate(plan, values);
  });
}

void Interaction::set_orders(std::span<const Orders> orders, std::span<const Orders> needed,
                             const Execution& execution) {
  std::vector<std::size_t> grown;
  for (std::size_t node = 0; node < nodes_.size(); ++node) {
    const Orders own = node < cells_ ? needed[node] : Orders{box_order, box_order};
    if (count_of(std::exchange(orders_[node], own)) != count_of(own)) grown.push_back(node);
    if (node < cells_ && moments_[node].count != count_of(orders[node]))
      moments_[node] = moments_of(all_of(orders[node]));
  }
  grow_blocks(grown, execution);
}

}  // namespace tlsim::layout
