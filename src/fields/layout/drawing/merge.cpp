#include "fields/layout/drawing/merge.hpp"

#include <fmt/format.h>

#include "fields/layout/drawing/size.hpp"
#include "fields/layout/limits.hpp"

namespace tlsim::layout {
namespace {

Lattice grid_for(const Drawing& drawing) {
  Box box;
  for (const auto* polygons : {&drawing.etch, &drawing.metal})
    for (const DrawnPolygon& polygon : *polygons) {
      for (const Complex z : offset_loop(polygon.loop, polygon.margin)) box.include(z);
      if (box.side() > largest_extent)
        refuse(fmt::format("the layout is too large: it spans more than {:g} m", largest_extent),
               polygon.part, polygon.loop[0]);
    }
  return Lattice::across(box);  // on which equal parts stay equal
}

Loops with_margins(const std::vector<DrawnPolygon>& polygons, double overlap) {
  return mapped(polygons, [&](const DrawnPolygon& p) { return offset_loop(p.loop, p.margin + overlap); });
}

/// Drops the vertices that rounding leaves: those very close to the next, and those on a straight edge.
void tidy(Loop& loop, double noise) {
  for (std::size_t count = 0; count != loop.size();) {
    count = loop.size();
    Loop kept;
    for (std::size_t k = 0; k < count; ++k) {
      const Complex previous = kept.empty() ? loop.back() : kept.back();
      const Complex next = k + 1 < count || kept.empty() ? after(loop, k) : kept.front();
      const double nearest = std::min(length(loop[k] - previous), length(next - loop[k]));
      const double off_line = distance_to_segment(loop[k], previous, next);
      if (off_line > noise && (nearest > sliver_width / 2 || off_line > sliver_width / 2))
        kept.push_back(loop[k]);
    }
    loop = kept;
    if (loop.size() < 3) return;
  }
}

[[noreturn]] void refuse_sliver(const Drawing& drawing, Complex place, const char* what) {
  refuse(fmt::format("a sliver: {}; let the shapes overlap, or move them apart", what),
         drawing.part_near(place), place);
}

void check_slivers(const std::vector<Loop>& loops, const Drawing& drawing) {
  std::vector<std::vector<double>> travelled;
  for (const Loop& loop : loops) {
    std::vector<double>& sums = travelled.emplace_back(1, 0.0);
    for (std::size_t k = 0; k < loop.size(); ++k) {
      if (std::abs(turn_at(loop, k)) > 179.5 * degree)
        refuse_sliver(drawing, loop[k], "two edges meet at less than half a degree");
      sums.push_back(sums.back() + length(after(loop, k) - loop[k]));
    }
  }
  // Near a sharp corner two edges are close by nature. In a sliver the way along the edge is far longer.
  constexpr double detour = 300;
  const double least = sliver_width * 0.9;
  const auto check_start = [&](const Edge& a, const Edge& b) {
    const double fraction = nearest_fraction(a.from, b.from, b.to);
    const double distance = length(a.from - between(b.from, b.to, fraction));
    if (distance >= least || (a.loop == b.loop && a.index == (b.index + 1) % loops[b.loop].size())) return;
    if (a.loop == b.loop) {
      const std::vector<double>& sums = travelled[a.loop];
      const double way = std::abs(sums[a.index] - std::lerp(sums[b.index], sums[b.index + 1], fraction));
      if (std::min(way, sums.back() - way) < detour * distance) return;
    }
    refuse_sliver(drawing, a.from, "two edges come closer than 10 nm");
  };
  for_close_edges(edges_of(loops), sliver_width, [&](const Edge& a, const Edge& b) {
    check_start(a, b);
    check_start(b, a);
  });
}

}  // namespace

Gaps merge(const Drawing& drawing) {
  if (drawing.etch.empty()) throw LayoutError("the layout has no gap: nothing is etched", {});
  Gaps gaps{.loops = {}, .grid = grid_for(drawing)};
  // Shapes that abut must not leave a crack when they are rounded. So each grows a little, and metal most.
  const double overlap = std::max(2 * gaps.grid.step, 2e-12);
  for (Loop& loop : loops_of(components_of(with_margins(drawing.etch, overlap), gaps.grid,
                                           with_margins(drawing.metal, 2 * overlap)))) {
    if (bounds_of(loop).side() < 10 * overlap) continue;
    const Complex place = loop.back();
    tidy(loop, 3 * overlap);
    if (loop.size() < 3) refuse_sliver(drawing, place, "two edges come closer than 10 nm");
    gaps.loops.push_back(std::move(loop));
  }
  if (gaps.loops.empty()) throw LayoutError("the layout has no gap: metal covers all that is etched", {});
  check_size(gaps.loops);
  check_slivers(gaps.loops, drawing);
  return gaps;
}

}  // namespace tlsim::layout
