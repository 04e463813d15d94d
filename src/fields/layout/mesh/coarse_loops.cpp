#include "fields/layout/mesh/coarse_loops.hpp"

#include <utility>

namespace tlsim::layout {
namespace {

constexpr double widest_turn = 10 * degree;  // along one chord
constexpr double straying_share = 0.04;
constexpr double farthest_edge = 10e-6;  // m, beyond which an edge counts as if it were there

/// Each smooth curve is cut into even chords, so that equal bends stay equal.
std::vector<std::size_t> vertices_of(const Loop& loop, std::span<const std::size_t> conductors) {
  const auto ends_a_curve = [&](std::size_t k) {
    if (k == loop.size()) return true;
    const double ratio = length(after(loop, k) - loop[k]) / length(loop[k] - loop[k - 1]);
    return ratio > 3 || ratio < 1.0 / 3 || std::abs(turn_at(loop, k)) > widest_turn / 2 ||
           conductors[k] != conductors[k - 1];
  };
  std::vector<std::size_t> kept{0};
  double turned = 0;
  for (std::size_t k = 1; k <= loop.size(); ++k) {
    if (!ends_a_curve(k)) {
      turned += std::abs(turn_at(loop, k));
      continue;
    }
    const std::size_t start = kept.back(), edges = k - start,
                      chords = std::min(edges, static_cast<std::size_t>(turned / widest_turn) + 1);
    for (std::size_t chord = 1; chord <= chords; ++chord)
      kept.push_back(start + (2 * chord * edges + chords) / (2 * chords));
    turned = 0;
  }
  return kept;
}

double straying_of(const Loop& loop, std::size_t from, std::size_t to) {
  double most = 0;
  for (std::size_t k = from + 1; k < to; ++k)
    most = std::max(most, distance_to_segment(loop[k], loop[from], loop[to % loop.size()]));
  return most;
}

/// [loop][edge]: the way to the nearest edge that it does not touch.
std::vector<std::vector<double>> rooms_of(std::span<const Loop> loops) {
  auto rooms = mapped(loops, [](const Loop& loop) { return std::vector(loop.size(), farthest_edge); });
  for_close_edges(edges_of(loops), farthest_edge, [&](const Edge& a, const Edge& b) {
    if (a.loop == b.loop && (a.to == b.from || b.to == a.from)) return;
    const double way = cross_each_other(a, b) ? 0
                                              : std::min({a.distance_to(b.from), a.distance_to(b.to),
                                                          b.distance_to(a.from), b.distance_to(a.to)});
    for (const Edge* edge : {&a, &b})
      rooms[edge->loop][edge->index] = std::min(rooms[edge->loop][edge->index], way);
  });
  return rooms;
}

}  // namespace

CoarseLoops coarse_loops_of(const Chip& chip) {
  const std::vector<Loop>& loops = chip.gaps.loops;
  CoarseLoops coarse;
  for (std::size_t l = 0; l < loops.size(); ++l)
    coarse.vertices.push_back(vertices_of(loops[l], chip.conductors[l]));
  for (bool has_grown = true; std::exchange(has_grown, false);) {
    coarse.loops.clear();
    for (std::size_t l = 0; l < loops.size(); ++l)
      coarse.loops.push_back(mapped(std::span(coarse.vertices[l]).first(coarse.vertices[l].size() - 1),
                                    [&](std::size_t k) { return loops[l][k]; }));
    const std::vector<std::vector<double>> rooms = rooms_of(coarse.loops);
    for (std::size_t l = 0; l < loops.size(); ++l) {
      const std::vector<std::size_t> old = std::exchange(coarse.vertices[l], {0});
      const auto add = [&](const auto& self, std::size_t from, std::size_t to, double room) -> void {
        if (straying_of(loops[l], from, to) <= straying_share * room) return coarse.vertices[l].push_back(to);
        self(self, from, (from + to) / 2, room);
        self(self, (from + to) / 2, to, room);
      };
      for (std::size_t k = 1; k < old.size(); ++k) add(add, old[k - 1], old[k], rooms[l][k - 1]);
      has_grown = has_grown || coarse.vertices[l].size() > old.size();
    }
  }
  return coarse;
}

}  // namespace tlsim::layout
