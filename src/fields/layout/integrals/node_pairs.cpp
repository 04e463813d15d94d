#include "fields/layout/integrals/node_pairs.hpp"

#include <bit>

#include "numerics/algebra/lanes.hpp"
#include "support/memory.hpp"

namespace tlsim::layout {
namespace {

using Ends = std::vector<std::array<std::uint32_t, 2>>;

class Traversal {
 public:
  Traversal(std::span<const MeasuredCell> nodes, std::span<const Cluster> clusters,
            const Truncation& truncation, bool with_boxes)
      : nodes_(nodes),
        clusters_(clusters),
        truncation_(truncation),
        cells_(nodes.size() - clusters.size()),
        with_boxes_(with_boxes) {}

  /// Calls visit(a, b) for pairs of boxes that are far apart or are both leaves.
  void pair_clusters(std::size_t a, std::size_t b, auto visit) const {
    const Cluster &first = clusters_[a], &second = clusters_[b];
    if ((first.children.empty() && second.children.empty()) || are_apart(cells_ + a, cells_ + b)) {
      visit(cells_ + a, cells_ + b);
    } else if (a == b) {
      for (const std::size_t one : first.children)
        for (const std::size_t other : first.children)
          if (one <= other) pair_clusters(one, other, visit);
    } else if (second.children.empty() || (!first.children.empty() && first.box.side() > second.box.side())) {
      for (const std::size_t child : first.children) pair_clusters(child, b, visit);
    } else {
      for (const std::size_t child : second.children) pair_clusters(a, child, visit);
    }
  }

  /// Takes such a pair apart as far as it must.
  void add_pairs(std::size_t a, std::size_t b, Ends& pairs) const {
    const auto add = [&](std::size_t one, std::size_t other) {
      pairs.push_back({static_cast<std::uint32_t>(one), static_cast<std::uint32_t>(other)});
    };
    if (std::max(a, b) < cells_ || are_apart(a, b)) return add(a, b);
    if (a == b) {
      for (const std::size_t one : cells_of(a))
        for (const std::size_t other : cells_of(a))
          if (other <= one) add(one, other);
    } else if (b < cells_ || (a >= cells_ && nodes_[a].bounds.side() > nodes_[b].bounds.side())) {
      for (const std::size_t cell : cells_of(a)) add_pairs(cell, b, pairs);
    } else {
      for (const std::size_t cell : cells_of(b)) add_pairs(a, cell, pairs);
    }
  }

  std::span<const std::size_t> cells_of(std::size_t box) const { return clusters_[box - cells_].cells; }
  bool are_apart(std::size_t a, std::size_t b) const {
    if (a < b) std::swap(a, b);  // A box is quicker to test.
    return with_boxes_ && truncation_.resolves(nodes_[a], nodes_[b]) &&
           truncation_.resolves(nodes_[b], nodes_[a]);
  }

 private:
  std::span<const MeasuredCell> nodes_;
  std::span<const Cluster> clusters_;
  const Truncation& truncation_;
  std::size_t cells_;
  bool with_boxes_;
};

/// Each thread keeps an open hash table for its own share of the shapes.
void find_models(std::span<NodePair> pairs, unsigned threads) {
  constexpr std::uint32_t empty = std::numeric_limits<std::uint32_t>::max();
  std::vector<std::vector<std::uint32_t>> shares(threads);
  for (std::uint32_t k = 0; k < pairs.size(); ++k) shares[pairs[k].shape.hash[1] % threads].push_back(k);
  parallel_for(threads, threads, [&](std::size_t share, unsigned /*worker*/) {
    std::vector<std::uint32_t> table(std::bit_ceil(2 * shares[share].size()), empty);
    for (const std::uint32_t k : shares[share]) {
      std::size_t slot = pairs[k].shape.hash[0] & (table.size() - 1);
      while (table[slot] != empty && pairs[table[slot]].shape.hash != pairs[k].shape.hash)
        slot = (slot + 1) & (table.size() - 1);
      if (table[slot] == empty) table[slot] = k;
      pairs[k].model = table[slot];
    }
  });
}

}  // namespace

std::vector<NodePair> node_pairs(std::span<const MeasuredCell> nodes, std::span<const Cluster> clusters,
                                 const Truncation& truncation, bool with_boxes, double precision,
                                 const Execution& execution) {
  const Traversal traversal(nodes, clusters, truncation, with_boxes);
  std::vector<std::array<std::size_t, 2>> boxes;
  std::size_t most = 0;
  traversal.pair_clusters(0, 0, [&](std::size_t a, std::size_t b) {
    boxes.push_back({a, b});
    most += traversal.are_apart(a, b) ? 1 : traversal.cells_of(a).size() * traversal.cells_of(b).size();
  });
  require_memory(static_cast<double>(most * sizeof(NodePair)), "the layout's integrals");
  constexpr std::size_t run = 32;
  std::vector<Ends> runs((boxes.size() + run - 1) / run);
  parallel_for(runs.size(), execution.threads, [&](std::size_t k, unsigned /*worker*/) {
    for (std::size_t item = k * run; item < std::min(boxes.size(), (k + 1) * run); ++item)
      traversal.add_pairs(boxes[item][0], boxes[item][1], runs[k]);
    execution.advance(0);
  });
  std::vector<NodePair> pairs;
  pairs.reserve(
      std::transform_reduce(runs.begin(), runs.end(), std::size_t{0}, std::plus{}, std::ranges::size));
  for (const auto& some : runs)
    for (const auto [first, second] : some) pairs.push_back({first, second});
  for_each_batch(std::ssize(pairs), 1024, execution.threads, [&](Count first, Count count) {
    for (NodePair& pair : std::span(pairs.begin() + first, pairs.begin() + first + count))
      pair.shape = PairShape(nodes[pair.first], nodes[pair.second], precision);
  });
  find_models(pairs, std::max(1U, execution.threads));
  return pairs;
}

}  // namespace tlsim::layout
