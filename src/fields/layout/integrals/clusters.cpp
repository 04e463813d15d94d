#include "fields/layout/integrals/clusters.hpp"

#include <map>

#include "fields/layout/integrals/measured_cell.hpp"

namespace tlsim::layout {
namespace {

using Halves = std::array<std::vector<std::size_t>, 2>;

Halves parted(std::span<const std::size_t> members, auto is_first) {
  Halves halves;
  for (const std::size_t k : members) halves[is_first(k) ? 0 : 1].push_back(k);
  return halves;
}

Box box_around(std::span<const std::size_t> members, std::span<const MeasuredCell> cells) {
  Box box;
  for (const std::size_t k : members)
    for (const Complex corner : {cells[k].bounds.low, cells[k].bounds.high}) box.include(corner);
  return box;
}

/// Where a cell counts as lying. Cells with the same `whole` have the same place, and stay together.
struct Site {
  Complex place;
  std::size_t whole;
};

/// The line leaves each half a quarter or more, and passes as few cells as it can, since those make the rank
/// of the halves' coupling. Places are rounded, so that shifted copies agree.
Halves halves_by_line(std::span<const std::size_t> members, std::span<const MeasuredCell> cells,
                      auto site_of) {
  constexpr double steps = 1.37e5;  // across the box, so that no round fraction of it lies midway
  const Box box = box_around(members, cells);
  const std::size_t count = members.size();
  Halves best;
  double least = infinity;
  for (const Complex axis : {Complex(1, 0), Complex(0, 1)}) {
    const auto place_of = [&](Complex z) { return std::rint(dot(axis, z - box.low) / box.side() * steps); };
    const auto rank_of = [&](std::size_t k) {
      const Site site = site_of(k);
      return std::pair(place_of(site.place), site.whole);
    };
    if (place_of(box.high) < steps / 2) continue;
    auto ranks = mapped(members, rank_of);
    auto starts = mapped(
        members, [&](std::size_t k) { return place_of(cells[k].bounds.low - axis * cells[k].thickness); });
    auto ends = mapped(
        members, [&](std::size_t k) { return place_of(cells[k].bounds.high + axis * cells[k].thickness); });
    std::ranges::sort(ranks);
    std::ranges::sort(starts);
    std::ranges::sort(ends);
    std::size_t chosen = 0;
    for (std::size_t first = (count + 3) / 4, started = 0, ended = 0; 4 * first <= 3 * count; ++first) {
      if (ranks[first - 1] == ranks[first]) continue;
      const double line = (ranks[first - 1].first + ranks[first].first) / 2;
      while (started < count && starts[started] < line) ++started;
      while (ended < count && ends[ended] < line) ++ended;
      const double cost =
          static_cast<double>(started - ended + 2) / static_cast<double>(first * (count - first));
      if (cost >= least) continue;
      least = cost;
      chosen = first;
    }
    if (chosen > 0) best = parted(members, [&](std::size_t k) { return rank_of(k) < ranks[chosen]; });
  }
  return best;
}

/// So that equal parts get equal clusters, a part stays whole until it is alone.
Halves halves_of(std::span<const std::size_t> members, std::span<const MeasuredCell> cells,
                 std::span<const std::size_t> parts) {
  std::map<std::size_t, std::vector<std::size_t>> wholes;
  for (const std::size_t k : members)
    if (parts[k] != none) wholes[parts[k]].push_back(k);
  std::map<std::size_t, Complex> centres;
  for (const auto& whole : wholes) {
    if (whole.second.size() == members.size()) break;
    if (2 * whole.second.size() >= members.size())
      return parted(members, [&](std::size_t k) { return parts[k] == whole.first; });
    centres[whole.first] = box_around(whole.second, cells).centre();
  }
  return halves_by_line(members, cells, [&](std::size_t k) {
    const auto centre = centres.find(parts[k]);
    return centre == centres.end() ? Site{cells[k].bounds.centre(), k} : Site{centre->second, centre->first};
  });
}

}  // namespace

std::vector<Cluster> clusters_of(std::span<const CellLayer> layers, const EqualParts& parts,
                                 std::size_t largest_leaf, bool by_face) {
  const auto cells = mapped(layers, [](const CellLayer& layer) { return MeasuredCell(layer); });
  std::vector<Cluster> clusters;
  const auto add = [&](std::vector<std::size_t> members, std::size_t parent) {
    const Box box = box_around(members, cells);
    const std::size_t face = layers[members[0]].face;
    clusters.push_back({std::move(members), box, parent, {}, face});
  };
  add(indices_below(layers.size()), none);
  for (std::size_t k = 0; k < clusters.size(); ++k) {
    Halves halves;
    if (k == 0 && by_face)
      for (const std::size_t cell : clusters[0].cells) halves[layers[cell].face].push_back(cell);
    if (halves[0].empty() || halves[1].empty()) {
      if (clusters[k].cells.size() <= largest_leaf) continue;
      halves = halves_of(clusters[k].cells, cells, parts.parts);
    }
    for (std::vector<std::size_t>& half : halves) {
      clusters[k].children.push_back(clusters.size());
      add(std::move(half), k);
    }
  }
  return clusters;
}

}  // namespace tlsim::layout
