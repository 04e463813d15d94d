#include "formats/gdsii/line_ends.hpp"

#include <fmt/core.h>

#include "fields/layout/layout_solver.hpp"
#include "fields/layout/limits.hpp"
#include "formats/gdsii/polygons.hpp"

namespace tlsim::gdsii {
namespace {

constexpr double slack = layout::sliver_width / 2;

Loops gaps_of(const layout::Outline& outline) {
  Loops loops;
  for (const layout::Polygon& polygon : outline.gaps)
    std::ranges::transform(polygon.vertices, std::back_inserter(loops.emplace_back()), layout::position);
  return loops;
}

/// An edge that closes a gap at right angles to both its sides. The gap lies on its left.
struct GapEnd {
  Complex from, to;
  Complex first_side, second_side;  ///< the edges that leave its two corners
};

std::vector<GapEnd> square_ends(const Loops& gaps) {
  std::vector<GapEnd> ends;
  for (const layout::Edge& edge : layout::edges_of(gaps)) {
    const Loop& loop = gaps[edge.loop];
    const GapEnd end{edge.from, edge.to, layout::before(loop, edge.index) - edge.from,
                     layout::after(loop, (edge.index + 1) % loop.size()) - edge.to};
    const Complex inward = layout::left_of(end.to - end.from);
    const auto is_square = [&](Complex side) {
      return layout::length(side) >= layout::length(inward) &&
             layout::length(layout::length(inward) * layout::unit(side) - inward) < slack;
    };
    if (is_square(end.first_side) && is_square(end.second_side)) ends.push_back(end);
  }
  return ends;
}

std::optional<LineEnd> line_between(const GapEnd& left, const GapEnd& right) {
  const Complex first = left.to - left.from, second = right.to - right.from, across = right.to - left.from;
  const double s = (layout::length(first) + layout::length(second)) / 2, w = layout::length(across) - 2 * s;
  const Complex width = s * layout::unit(across);
  if (!(w > 0 && layout::length(first - width) < slack && layout::length(second - width) < slack)) return {};
  Complex heading = 0;
  double straight = infinity;
  for (const Complex side : {left.first_side, left.second_side, right.first_side, right.second_side}) {
    heading += side;
    straight = std::min(straight, layout::length(side));
  }
  return LineEnd{layout::point_at((left.from + right.to) / 2.0), std::arg(heading), w, s, straight};
}

/// Edges that nearly coincide would cross here and there. So the path has exactly the line's edges if those
/// follow the file's grid, and otherwise it reaches a little beyond them all.
layout::Path path_on(const LineEnd& end, std::size_t node) {
  layout::Path path{.start = layout::Cut{node}, .at = end.centre, .direction = end.direction, .w = end.w, .s = end.s,
                    .steps = {layout::Straight{std::min(3 * end.s, 0.9 * end.straight)}},
                    .finish = layout::Short{}};  // unlike a join, it accepts a strip that is shorted farther on
  const auto rounded = [](double value, double step) { return step * std::round(value / step); };
  if (const double square = rounded(end.direction, pi / 2); std::abs(end.direction - square) * end.straight < nanometre / 4) {
    path.direction = square;
    path.at = {rounded(end.centre.x, nanometre / 2), rounded(end.centre.y, nanometre / 2)};
    path.w = rounded(end.w, nanometre);
    path.s = rounded(end.s, nanometre);
  } else {
    constexpr double beyond = 2 * nanometre;
    path.at = layout::point_at(layout::position(end.centre) - std::polar(beyond, end.direction));
    path.w += 2 * beyond;
  }
  return path;
}

}  // namespace

std::vector<LineEnd> line_ends_of(const std::vector<layout::Shape>& shapes) {
  if (shapes.empty()) return {};
  const std::vector<GapEnd> ends = square_ends(gaps_of(layout::outline({.shapes = shapes})));
  std::vector<LineEnd> lines;
  for (const GapEnd& left : ends) {
    std::optional<LineEnd> narrowest;
    for (const GapEnd& right : ends)
      if (const auto line = line_between(left, right); line && (!narrowest || line->w < narrowest->w)) narrowest = line;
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
  if (found != nullptr) return path_on(*found, node);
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
