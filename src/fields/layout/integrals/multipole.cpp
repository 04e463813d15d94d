// Products with an Interaction: up the tree, from node to node, and down again.

#include <utility>

#include "fields/layout/integrals/interaction.hpp"

namespace tlsim::layout {
namespace {

/// A cell's moments but for those that are zero, which are most of them.
struct SparseMoments {
  SparseMoments() = default;
  SparseMoments(const NodeMoments& all, const Floats* x, std::size_t components) : moments(all) {
    const auto is_zero = [](const Floats& row) {
      return std::ranges::count(row.lane, 0.0F) == Floats::count;
    };
    std::vector<std::uint8_t> kept;
    for (std::uint8_t& place : moments.places) {
      if (place == NodeMoments::lacking) continue;
      // The first is always kept, since the kernels read it in place of those that are lacking.
      if (place > 0 && is_zero(x[place]) && is_zero(x[(components - 1) * all.count + place]))
        place = NodeMoments::lacking;
      else
        kept.push_back(std::exchange(place, static_cast<std::uint8_t>(kept.size())));
    }
    moments.count = static_cast<std::uint32_t>(kept.size());
    values.reserve(components * kept.size());
    for (std::size_t c = 0; c < components; ++c)
      for (const std::uint8_t place : kept) values.push_back(x[c * all.count + place]);
  }

  NodeMoments moments;
  std::vector<Floats> values;
};

}  // namespace

NodeVectors::NodeVectors(std::span<const NodeMoments> moments, std::span<const std::size_t> nodes,
                         std::size_t components)
    : moments_(moments),
      components_(components),
      places_(std::make_unique_for_overwrite<Floats*[]>(moments.size())) {
  constexpr std::size_t piece = 16;  // nodes
  for (; !nodes.empty(); nodes = nodes.subspan(std::min(piece, nodes.size()))) {
    const auto some = nodes.first(std::min(piece, nodes.size()));
    std::size_t size = 0;
    for (const std::size_t node : some) size += components * moments[node].count;
    Floats* next = pieces_.emplace_back(std::make_unique_for_overwrite<Floats[]>(size)).get();
    for (const std::size_t node : some)
      places_[node] = std::exchange(next, next + components * moments[node].count);
  }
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

void Interaction::gather(std::size_t node, std::span<const Neighbour> from, const NodeValues* x,
                         std::size_t green, std::size_t components, Floats* y) const {
  kernels().gather({moments_.data(), blocks_.data(), green, components, node, from.data(), from.size()}, x,
                   y);
}

void Interaction::add_own_potentials(std::size_t cell, std::size_t green, const Floats* x, Floats* y) const {
  const NodeValues own{&moments_[cell], x};
  gather(cell, {std::ranges::find(neighbours_[cell], cell, &Neighbour::node), 1}, &own, green, 1, y);
}

void Interaction::add_to_box(std::size_t cell, std::size_t components, const Floats* x, Floats* y) const {
  const auto [own, box] = sources_[cell].nodes;
  const NodeValues values{&moments_[cell], x};
  gather(box, std::array{Neighbour{own, own & last_block, true, false}}, &values, 0, components, y);
}

void Interaction::shift(std::size_t cluster, bool is_outward, std::size_t components, const Floats* x,
                        Floats* y) const {
  const NodeMoments &inner = moments_[box_of(cluster)], &outer = moments_[box_of(clusters_[cluster].parent)];
  const NodeMoments &from = is_outward ? inner : outer, &to = is_outward ? outer : inner;
  for (std::size_t c = 0; c < components; ++c)
    kernels().shift(shifts_[cluster], is_outward, from, to, x + c * from.count, y + c * to.count);
}

void Interaction::apply(std::size_t green, std::size_t components, const Visitor& give, const Visitor& take,
                        const Execution& execution) const {
  const auto for_each_cluster = [&](auto visit) {
    parallel_for(clusters_.size(), execution.threads, [&](std::size_t k, unsigned /*worker*/) {
      const std::span<const std::size_t> cells = clusters_[k].cells;
      visit(box_of(k), cells.first(clusters_[k].children.empty() ? cells.size() : 0));
      execution.advance(0);
    });
  };
  const auto boxes = mapped(indices_below(clusters_.size()), [&](std::size_t k) { return box_of(k); });
  const NodeVectors x(moments_, boxes, components), y(moments_, boxes, components);
  std::vector<SparseMoments> of_cells(cells_);
  std::vector<NodeValues> given(nodes_.size());
  const auto gather_all = [&](std::size_t node, Floats* potentials) {
    const auto sources = mapped(neighbours_[node], [&](Neighbour other) { return given[other.node]; });
    gather(node, neighbours_[node], sources.data(), green, components, potentials);
  };
  for_each_cluster([&](std::size_t box, std::span<const std::size_t> cells) {
    given[box] = {&moments_[box], x.cleared(box)};
    std::array<Floats, 2 * most_along * most_moments> all;
    for (const std::size_t cell : cells) {
      std::fill_n(all.begin(), components * moments_[cell].count, Floats{});
      give(cell, all.data());
      add_to_box(cell, components, all.data(), x[box]);
      of_cells[cell] = {moments_[cell], all.data(), components};
      given[cell] = {&of_cells[cell].moments, of_cells[cell].values.data()};
    }
  });
  for (std::size_t k = clusters_.size() - 1; k > 0; --k)
    shift(k, true, components, x[box_of(k)], x[box_of(clusters_[k].parent)]);
  for_each_cluster(
      [&](std::size_t box, std::span<const std::size_t> /*cells*/) { gather_all(box, y.cleared(box)); });
  for (std::size_t k = 1; k < clusters_.size(); ++k)
    shift(k, false, components, y[box_of(clusters_[k].parent)], y[box_of(k)]);
  for_each_cluster([&](std::size_t box, std::span<const std::size_t> cells) {
    std::array<Floats, 2 * most_along * most_moments> potentials;
    const NodeValues of_box{&moments_[box], y[box]};
    for (const std::size_t cell : cells) {
      std::fill_n(potentials.begin(), components * moments_[cell].count, Floats{});
      gather_all(cell, potentials.data());
      const auto [own, around] = sources_[cell].nodes;
      gather(cell, std::array{Neighbour{around, own & last_block, false, false}}, &of_box, 0, components,
             potentials.data());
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
  std::vector<NodeValues> moments;
  for (const std::size_t box : targets) {
    const std::size_t k = box - cells_, parent = clusters_[k].parent;
    acting.clear();
    moments.clear();
    for (const Neighbour other : std::span(neighbours_[box]).subspan(near_nodes(box, 0, 0).count))
      if (has_moments[other.node - cells_] != 0) {
        acting.push_back(other);
        moments.push_back({&moments_[other.node], x[other.node]});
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
