#include "formats/gdsii/line_ends.hpp"

#include <fmt/core.h>

#include "fields/layout/layout_solver.hpp"
#include "fields/layout/limits.hpp"
#include "formats/gdsii/polygons.hpp"

namespace tlsim::gdsii {
namespace {

Loops gaps_of(const layout::Outline& outline) {
  Loops loops;
  for (const layout::Polygon& polygon : outline.gaps)
    std::ranges::transform(polygon.vertices, std::back_inserter(loops.emplace_back()), layout::position);
  return loops;
}

/// The edges that close a gap at right angles to both its sides, which are the longer.
std::vector<layout::Edge> square_ends(const Loops& gaps) {
  std::vector<layout::Edge> ends = layout::edges_of(gaps);
  std::erase_if(ends, [&](const layout::Edge& edge) {
    const Loop& loop = gaps[edge.loop];
    const std::size_t next = (edge.index + 1) % loop.size();
    const double width = layout::length(edge.to - edge.from);
    const auto is_square = [&](std::size_t corner) {
      return std::abs(layout::turn_at(loop, corner) - pi / 2) * width < layout::sliver_width / 2;
    };
    return !is_square(edge.index) || !is_square(next) ||
           layout::length(edge.from - layout::before(loop, edge.index)) < width ||
           layout::length(layout::after(loop, next) - edge.to) < width;
  });
  return ends;
}

}  // namespace

std::vector<LineEnd> line_ends_of(const std::vector<layout::Shape>& shapes) {
  if (shapes.empty()) return {};
  constexpr double slack = layout::sliver_width / 2;
  const std::vector<layout::Edge> ends = square_ends(gaps_of(layout::outline({.shapes = shapes})));
  std::vector<LineEnd> lines;
  for (const layout::Edge& left : ends) {
    std::optional<LineEnd> narrowest;
    for (const layout::Edge& right : ends) {
      const Complex first = left.to - left.from, second = right.to - right.from,
                    across = right.to - left.from;
      const double s = (layout::length(first) + layout::length(second)) / 2,
                   w = layout::length(across) - 2 * s;
      const Complex width = s * layout::unit(across);
      if (w > 0 && layout::length(first - width) < slack && layout::length(second - width) < slack &&
          (!narrowest || w < narrowest->w))
        narrowest = {layout::point_at((left.from + right.to) / 2.0), std::arg(layout::left_of(across)), w, s};
    }
    if (narrowest) lines.push_back(*narrowest);
  }
  return lines;
}

layout::Path cut_at(const std::vector<LineEnd>& ends, std::size_t node, layout::Point near) {
  const auto distance = [&](const LineEnd& end) {
    return layout::length(layout::position(end.centre) - layout::position(near));
  };
  const LineEnd* found = nullptr;
  for (const LineEnd& end : ends)
    if (distance(end) <= end.w / 2 + end.s && (found == nullptr || distance(end) < distance(*found)))
      found = &end;
  if (found != nullptr)
    return {.start = layout::Cut{node},
            .at = found->centre,
            .direction = found->direction,
            .w = found->w,
            .s = found->s,
            .steps = {layout::Straight{found->s / 2}},
            .finish = layout::Short{}};  // unlike a join, it accepts a strip that is shorted farther on
  const auto nearest = std::ranges::min_element(ends, {}, distance);
  throw InputError(fmt::format(
      "no line ends at {}; {}", spelled(near),
      nearest != ends.end()
          ? "the nearest end is at " + spelled(nearest->centre)
          : "a cut needs two equal gaps that end square, as where a window crosses a straight line"));
}

bool is_dead_end(const layout::Outline& outline, layout::Point place) {
  const auto passes = [&](Complex from, Complex to) {
    return layout::distance_to_segment(layout::position(place), from, to) < layout::sliver_width;
  };
  return std::ranges::any_of(layout::edges_of(gaps_of(outline)),
                             [&](const layout::Edge& edge) { return passes(edge.from, edge.to); }) &&
         std::ranges::none_of(outline.terminals, [&](const layout::TerminalMark& mark) {
           return passes(layout::position(mark.place.from), layout::position(mark.place.to));
         });
}

std::string spelled(layout::Point point) {
  const auto micrometres = [](double x) { return std::round(x / nanometre) / 1e3 + 0.0; };
  return fmt::format("[{:.9g}um {:.9g}um]", micrometres(point.x), micrometres(point.y));
}

}  // namespace tlsim::gdsii

namespace tlsim::layout {

Path cut_line(const std::vector<Shape>& shapes, std::size_t node, Point near) {
  return gdsii::cut_at(gdsii::line_ends_of(shapes), node, near);
}

}  // namespace tlsim::layout
