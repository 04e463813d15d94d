#include "fields/layout/integrals/clusters.hpp"

#include "fields/layout/integrals/measured_cell.hpp"

namespace tlsim::layout {
namespace {

constexpr std::size_t largest_leaf = 16;
using Halves = std::array<std::vector<std::size_t>, 2>;

/// The line leaves each half a quarter or more, and passes as few cells as it can, since those make the rank
/// of the halves' coupling.
Halves halves_of(const Cluster& cluster, std::span<const MeasuredCell> cells) {
  const std::size_t count = cluster.cells.size();
  Halves best;
  double least = infinity;
  for (const Complex axis : {Complex(1, 0), Complex(0, 1)}) {
    if (dot(axis, cluster.box.size()) < cluster.box.side() / 2) continue;
    std::vector<std::pair<double, std::size_t>> middles;
    std::vector<double> starts, ends;
    for (const std::size_t k : cluster.cells) {
      middles.emplace_back(dot(axis, cells[k].bounds.centre()), k);
      starts.push_back(dot(axis, cells[k].bounds.low) - cells[k].thickness);
      ends.push_back(dot(axis, cells[k].bounds.high) + cells[k].thickness);
    }
    std::ranges::sort(middles);
    std::ranges::sort(starts);
    std::ranges::sort(ends);
    std::size_t chosen = 0;
    for (std::size_t first = (count + 3) / 4, started = 0, ended = 0; 4 * first <= 3 * count; ++first) {
      const double line = (middles[first - 1].first + middles[first].first) / 2;
      while (started < count && starts[started] < line) ++started;
      while (ended < count && ends[ended] < line) ++ended;
      const double cost =
          static_cast<double>(started - ended + 2) / static_cast<double>(first * (count - first));
      if (cost >= least) continue;
      least = cost;
      chosen = first;
    }
    if (chosen == 0) continue;
    best = {};
    for (std::size_t k = 0; k < count; ++k) best[k < chosen ? 0 : 1].push_back(middles[k].second);
  }
  for (std::vector<std::size_t>& half : best) std::ranges::sort(half);
  return best;
}

}  // namespace

std::vector<Cluster> clusters_of(std::span<const CellLayer> layers, bool by_face) {
  const auto cells = mapped(layers, [](const CellLayer& layer) { return MeasuredCell(layer); });
  std::vector<Cluster> clusters;
  const auto add = [&](std::vector<std::size_t> members, std::size_t parent) {
    Box box;
    for (const std::size_t k : members)
      for (const Complex corner : {cells[k].bounds.low, cells[k].bounds.high}) box.include(corner);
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
      halves = halves_of(clusters[k], cells);
    }
    for (std::vector<std::size_t>& half : halves) {
      clusters[k].children.push_back(clusters.size());
      add(std::move(half), k);
    }
  }
  return clusters;
}

}  // namespace tlsim::layout
