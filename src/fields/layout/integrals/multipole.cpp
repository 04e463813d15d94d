// Products with an Interaction: up the tree, from node to node, and down again.

#include <utility>

#include "fields/layout/integrals/interaction.hpp"

namespace tlsim::layout {

NodeVectors::NodeVectors(std::span<const NodeMoments> moments, std::span<const std::size_t> nodes,
                         std::size_t components)
    : moments_(moments),
      components_(components),
      offsets_(std::make_unique_for_overwrite<std::size_t[]>(moments.size())) {
  std::size_t size = 0;
  for (const std::size_t node : nodes)
    offsets_[node] = std::exchange(size, size + components * moments[node].count);
  values_ = std::make_unique_for_overwrite<Floats[]>(size);
}

Floats* NodeVectors::cleared(std::size_t node) const {
  std::fill_n((*this)[node], components_ * moments_[node].count, Floats{});
  return (*this)[node];
}

Neighbourhood Interaction::near_nodes(std::size_t node, std::size_t green, std::size_t components) const {
  const std::vector<Neighbour>& all = neighbours_[node];
  const auto end = std::ranges::partition_point(
      all, [&](Neighbour other) { return std::min<std::size_t>(node, other.node) < cells_; });
  return {moments_.data(),
          blocks_.data(),
          green,
          components,
          node,
          all.data(),
          static_cast<std::size_t>(end - all.begin())};
}

void Interaction::gather(std::size_t node, std::span<const Neighbour> from, const Floats* const* x,
                         std::size_t green, std::size_t components, Floats* y) const {
  kernels().gather({moments_.data(), blocks_.data(), green, components, node, from.data(), from.size()}, x,
                   y);
}

void Interaction::add_own_potentials(std::size_t cell, std::size_t green, const Floats* x, Floats* y) const {
  gather(cell, {std::ranges::find(neighbours_[cell], cell, &Neighbour::node), 1}, &x, green, 1, y);
}

void Interaction::add_to_box(std::size_t cell, std::size_t components, const Floats* x, Floats* y) const {
  const auto [own, box] = sources_[cell].nodes;
  gather(box, std::array{Neighbour{own, own, true, false}}, &x, 0, components, y);
}

void Interaction::shift(std::size_t cluster, bool is_outward, std::size_t components, const Floats* x,
                        Floats* y) const {
  const NodeMoments &inner = moments_[box_of(cluster)], &outer = moments_[box_of(clusters_[cluster].parent)];
  const NodeMoments &from = is_outward ? inner : outer, &to = is_outward ? outer : inner;
  for (std::size_t c = 0; c < components; ++c)
    kernels().shift(shifts_[cluster], is_outward, from, to, x + c * from.count, y + c * to.count);
}

void Interaction::apply(std::size_t green, const Visitor& give, const Visitor& take,
                        const Execution& execution) const {
  const auto for_each_cluster = [&](auto visit) {
    parallel_for(clusters_.size(), execution.threads, [&](std::size_t k, unsigned /*worker*/) {
      const std::span<const std::size_t> cells = clusters_[k].cells;
      visit(box_of(k), cells.first(clusters_[k].children.empty() ? cells.size() : 0));
      execution.advance(0);
    });
  };
  const std::vector<std::size_t> nodes = indices_below(nodes_.size());
  const NodeVectors x(moments_, nodes, 1), y(moments_, std::span(nodes).subspan(cells_), 1);
  const auto gather_all = [&](std::size_t node, Floats* potentials) {
    const auto sources =
        mapped(neighbours_[node], [&](Neighbour other) -> const Floats* { return x[other.node]; });
    gather(node, neighbours_[node], sources.data(), green, 1, potentials);
  };
  for_each_cluster([&](std::size_t box, std::span<const std::size_t> cells) {
    x.cleared(box);
    for (const std::size_t cell : cells) {
      give(cell, x.cleared(cell));
      add_to_box(cell, 1, x[cell], x[box]);
    }
  });
  for (std::size_t k = clusters_.size() - 1; k > 0; --k)
    shift(k, true, 1, x[box_of(k)], x[box_of(clusters_[k].parent)]);
  for_each_cluster(
      [&](std::size_t box, std::span<const std::size_t> /*cells*/) { gather_all(box, y.cleared(box)); });
  for (std::size_t k = 1; k < clusters_.size(); ++k)
    shift(k, false, 1, y[box_of(clusters_[k].parent)], y[box_of(k)]);
  for_each_cluster([&](std::size_t box, std::span<const std::size_t> cells) {
    std::array<Floats, most_along * most_moments> potentials;
    const Floats* const of_box = y[box];
    for (const std::size_t cell : cells) {
      std::fill_n(potentials.begin(), moments_[cell].count, Floats{});
      gather_all(cell, potentials.data());
      const auto [own, around] = sources_[cell].nodes;
      gather(cell, std::array{Neighbour{around, own, false, false}}, &of_box, 0, 1, potentials.data());
      take(cell, potentials.data());
    }
  });
}

Interaction::LeafPotentials Interaction::apply_between_leaves(std::size_t green, std::size_t components,
                                                              std::span<const std::size_t> from,
                                                              std::span<const std::size_t> to,
                                                              const Visitor& give) const {
  // Gives the boxes of some leaves and of their ancestors, parents first, and marks their clusters.
  const auto with_ancestors = [&](std::span<const std::size_t> leaves, std::vector<char>& is_listed) {
    std::vector<std::size_t> boxes;
    for (std::size_t k : leaves)
      for (; k != none && std::exchange(is_listed[k], 1) == 0; k = clusters_[k].parent)
        boxes.push_back(box_of(k));
    std::ranges::sort(boxes);
    return boxes;
  };
  std::vector<char> has_moments(clusters_.size(), 0), is_target = has_moments, has_potentials = has_moments;
  const std::vector<std::size_t> sources = with_ancestors(from, has_moments),
                                 targets = with_ancestors(to, is_target);
  const NodeVectors x(moments_, sources, components);
  LeafPotentials result{{}, NodeVectors(moments_, targets, components)};
  const NodeVectors& y = result.storage;
  for (const std::size_t box : sources) x.cleared(box);
  for (auto box = sources.rbegin(); box != sources.rend(); ++box) {
    const std::size_t k = *box - cells_;
    if (clusters_[k].children.empty()) give(k, x[*box]);
    if (k > 0) shift(k, true, components, x[*box], x[box_of(clusters_[k].parent)]);
  }
  std::vector<Neighbour> acting;
  std::vector<const Floats*> moments;
  for (const std::size_t box : targets) {
    const std::size_t k = box - cells_, parent = clusters_[k].parent;
    acting.clear();
    moments.clear();
    for (const Neighbour other : std::span(neighbours_[box]).subspan(near_nodes(box, 0, 0).count))
      if (has_moments[other.node - cells_] != 0) {
        acting.push_back(other);
        moments.push_back(x[other.node]);
      }
    const bool inherits = k > 0 && has_potentials[parent] != 0;
    if (acting.empty() && !inherits) continue;
    has_potentials[k] = 1;
    gather(box, acting, moments.data(), green, components, y.cleared(box));
    if (inherits) shift(k, false, components, y[box_of(parent)], y[box]);
    if (clusters_[k].children.empty()) result.leaves.emplace_back(k, y[box]);
  }
  return result;
}

}  // namespace tlsim::layout
