#include "fields/layout/drawing/size.hpp"

#include <fmt/format.h>

#include "fields/layout/limits.hpp"

namespace tlsim::layout {
namespace {

bool is_corner(const Loop& loop, std::size_t k) { return std::abs(turn_at(loop, k)) > least_corner; }

}  // namespace

void check_size(const Drawing& drawing) {
  std::vector<Edge> sides;  // from corner to corner
  std::vector<Part> parts;
  std::size_t corners = 0;
  for (const auto* polygons : {&drawing.etch, &drawing.metal})
    for (const DrawnPolygon& polygon : *polygons) {
      const Loop& loop = polygon.loop;
      for (std::size_t k = 0; k < loop.size(); ++k) {
        if (!is_corner(loop, k)) continue;
        if (polygon.margin == 0 && ++corners > most_corners)  // A shape's gap has the same ones.
          refuse(fmt::format("the layout is too large: it has more than {} corners", most_corners),
                 polygon.part, loop[k]);
        if (is_corner(loop, (k + 1) % loop.size()))
          sides.push_back({loop[k], after(loop, k), parts.size(), k});
      }
      parts.push_back(polygon.part);
    }
  std::size_t crossings = 0, close_pairs = 0;
  for_close_edges(std::move(sides), 0, [&](const Edge& a, const Edge& b) {
    crossings += cross_each_other(a, b) ? 1 : 0;
    if (crossings > most_crossings || ++close_pairs > 1000 * most_crossings)
      refuse(
          fmt::format(
              "the layout is too large: its shapes cross or crowd each other more than {} times. Leave out "
              "a grid against vortices, which hardly changes the fields",
              most_crossings),
          parts[b.loop], b.from);
  });
}

void check_size(std::span<const Loop> gaps) {
  std::size_t corners = 0;
  for (const Loop& loop : gaps)
    for (std::size_t k = 0; k < loop.size(); ++k) corners += is_corner(loop, k) ? 1 : 0;
  if (corners > most_cells)
    throw LayoutError(
        fmt::format("the layout is too large: its {} gaps have {} corners, and its mesh may have {} cells",
                    gaps.size(), corners, most_cells),
        {});
}

}  // namespace tlsim::layout
