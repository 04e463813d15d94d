#include "fields/layout/mesh/radial_edges.hpp"

#include <fmt/format.h>

#include "fields/layout/limits.hpp"
#include "fields/layout/mesh/crossings.hpp"

namespace tlsim::layout {

RadialEdges::RadialEdges(const Chip& chip, MedialAxis axis, const FitTolerance& tolerance)
    : chip_(chip), axis_(std::move(axis)), tolerance_(tolerance) {
  // Each side of a branch gets its radial edges in the order of its boundary.
  std::vector<std::array<std::size_t, 2>> first_radial;
  std::vector<std::size_t> counts;
  for (const Branch& branch : axis_.branches) {
    const std::vector<AxisSample> samples = samples_along(branch, axis_.boundaries, tolerance_);
    const std::size_t count = samples.size(), right = radials_.size(), left = right + count;
    first_radial.push_back({right, left});
    counts.push_back(count);
    radials_.resize(left + count);
    for (std::size_t k = 0; k < count; ++k) {
      const std::size_t vertex = k == 0           ? branch.nodes[0]
                                 : k + 1 == count ? branch.nodes[1]
                                                  : axis_.nodes.size();
      if (vertex == axis_.nodes.size()) axis_.nodes.push_back({.centre = samples[k].point.centre});
      const std::size_t opposite = left + count - 1 - k;
      radials_[right + k] = {
          .boundary = branch.boundaries[0], .place = samples[k].point.foot[0], .vertex = vertex};
      radials_[opposite] = {
          .boundary = branch.boundaries[1], .place = samples[k].point.foot[1], .vertex = vertex};
      if (k == 0) continue;
      radials_[right + k - 1].twin = opposite;
      radials_[right + k - 1].bulge = samples[k - 1].bulge;
      radials_[opposite].twin = right + k - 1;
      radials_[opposite].bulge = -samples[k - 1].bulge;
    }
    check_size();
  }
  for (std::size_t b = 0; b < axis_.boundaries.size(); ++b) {
    const Boundary& boundary = axis_.boundaries[b];
    std::vector<std::size_t> ring;
    for (const auto [branch, side] : axis_.facing[b])
      for (std::size_t k = 0; k < counts[branch]; ++k) ring.push_back(first_radial[branch][side] + k);
    if (ring.empty()) {
      if (axis_.lone_node[b] == none) throw SolverError("the layout's gaps could not be meshed");
      ring.push_back(radials_.size());
      radials_.push_back({.boundary = b,
                          .place = boundary.knots.empty() ? 0 : boundary.knots[0],
                          .vertex = axis_.lone_node[b]});
    }
    for (std::size_t k = 0; k < ring.size(); ++k) {
      RadialEdge& radial = radials_[ring[k]];
      radial.next = ring[(k + 1) % ring.size()];
      radials_[radial.next].previous = ring[k];
      radial.span = std::max(0.0, boundary.step(radial.place, radials_[radial.next].place));
      if (ring.size() == 1) radial.span = boundary.perimeter();
    }
  }
  for (std::size_t k = 0, count = radials_.size(); k < count; ++k) {
    if (radials_[k].twin != none || is_opening(k)) continue;
    const std::vector<double> knots = boundary_of(k).knots_within(radials_[k].place, radials_[k].span);
    for (auto knot = knots.rbegin(); knot != knots.rend(); ++knot)
      divide_sector(insert_after(k, *knot, radials_[k].vertex), 0);
    divide_sector(k, 0);
  }
}

void RadialEdges::check_size() const {
  if (radials_.size() > 5 * most_cells)
    throw LayoutError(fmt::format("the layout is too large: its mesh needs more than {} cells", most_cells),
                      {});
}

CellShape RadialEdges::shape_of(std::size_t k) const {
  const RadialEdge& radial = radials_[k];
  return cell_between(boundary_of(k).fit(radial.place, radial.span).arc,
                      CircularArc::from_ends(vertex_of(k), vertex_of(radial.next), radial.bulge));
}

std::size_t RadialEdges::conductor_of(std::size_t k) const {
  const RadialEdge& radial = radials_[k];
  const std::vector<std::size_t>& conductors = chip_.conductors[radial.boundary];
  const std::size_t edge = boundary_of(k).edge_at(radial.place + radial.span / 2);
  return conductors[edge] == none && radial.span == 0 ? conductors[(edge + 1) % conductors.size()]
                                                      : conductors[edge];
}

bool RadialEdges::is_sound(std::size_t k) const {
  if (is_empty(k) || is_opening(k)) return true;
  const RadialEdge& radial = radials_[k];
  const Complex first = vertex_of(k) - foot_of(k), second = vertex_of(radial.next) - foot_of(radial.next);
  const bool has_two_radials = std::min(length(first), length(second)) > boundary_of(k).resolution();
  return is_unfolded(shape_of(k)) &&
         (!has_two_radials || std::abs(turn(first, second)) < 1.25 * widest_sweep);
}

std::size_t RadialEdges::insert_after(std::size_t k, double way, std::size_t vertex) {
  check_size();
  const RadialEdge old = radials_[k];
  const std::size_t added = radials_.size();
  radials_.push_back({.boundary = old.boundary,
                      .place = old.place + way,
                      .span = old.span - way,
                      .vertex = vertex,
                      .next = old.next,
                      .previous = k});
  radials_[old.next].previous = added;
  radials_[k].next = added;
  radials_[k].span = way;
  return added;
}

void RadialEdges::remove(std::size_t k) {
  RadialEdge &gone = radials_[k], &kept = radials_[gone.previous];
  kept.span += gone.span;
  kept.next = gone.next;
  radials_[gone.next].previous = gone.previous;
  if (gone.twin != none) {
    kept.twin = gone.twin;
    kept.bulge = gone.bulge;
    radials_[gone.twin].twin = gone.previous;
  }
  gone.removed = true;
}

void RadialEdges::divide_sector(std::size_t k, int depth) {
  const RadialEdge radial = radials_[k];
  const Boundary& boundary = boundary_of(k);
  if (radial.span == 0 || depth == 12) return;
  if (tolerance_.accepts(boundary, radial.place, radial.span, boundary.fit(radial.place, radial.span)) &&
      is_sound(k))
    return;
  divide_sector(insert_after(k, radial.span / 2, radial.vertex), depth + 1);
  divide_sector(k, depth + 1);
}

bool RadialEdges::unite_vertices(std::size_t k, std::vector<std::vector<std::size_t>>& radials_at) {
  constexpr double close = 0.4;  // of the distance to the metal
  const std::size_t twin = radials_[k].twin, next = radials_[k].next;
  const std::size_t kept = radials_[k].vertex, gone = radials_[next].vertex;
  const AxisNode first = axis_.nodes[kept], second = axis_.nodes[gone];
  const double distance = length(first.centre - second.centre),
               radius = std::min(radius_of(k), radius_of(next));
  const bool is_fixed = first.kind != AxisNode::Kind::inside || second.kind != AxisNode::Kind::inside;
  if (kept == gone || distance > (is_fixed ? 0.02 : close) * radius) return false;
  if (first.kind != AxisNode::Kind::inside && second.kind != AxisNode::Kind::inside) return false;

  // A narrow tip keeps its twin, since that is where a junction's current crosses.
  const auto is_fan = [&](std::size_t cell) { return radials_[cell].span == 0; };
  if (distance > 0.01 * radius && !is_fan(k) && !is_fan(twin) &&
      (is_fan(radials_[k].previous) || is_fan(radials_[twin].next)) &&
      (is_fan(next) || is_fan(radials_[twin].previous)))
    return false;

  std::vector<std::size_t> touched;  // the cells that were sound, and must stay so
  for (const std::size_t vertex : {kept, gone})
    for (const std::size_t radial : radials_at[vertex])
      for (const std::size_t cell : {radial, radials_[radial].previous})
        if (distance > 1e-4 * radius && is_sound(cell)) touched.push_back(cell);
  const RadialEdge old = radials_[k], old_twin = radials_[twin];
  radials_[k].twin = radials_[twin].twin = none;
  radials_[k].bulge = radials_[twin].bulge = 0;
  const auto weight = static_cast<double>(radials_at[gone].size());
  const AxisNode united =
      !is_fixed                              ? AxisNode{between(first.centre, second.centre,
                                                                weight / (weight + static_cast<double>(radials_at[kept].size())))}
      : first.kind != AxisNode::Kind::inside ? first
                                             : second;
  axis_.nodes[kept] = axis_.nodes[gone] = united;
  if (!std::all_of(touched.begin(), touched.end(), [&](std::size_t cell) { return is_sound(cell); })) {
    radials_[k] = old;
    radials_[twin] = old_twin;
    axis_.nodes[kept] = first;
    axis_.nodes[gone] = second;
    return false;
  }
  for (const std::size_t radial : radials_at[gone]) radials_[radial].vertex = kept;
  radials_at[kept].insert(radials_at[kept].end(), radials_at[gone].begin(), radials_at[gone].end());
  radials_at[gone].clear();
  return true;
}

bool RadialEdges::try_to_remove(std::size_t k) {
  const std::size_t previous = radials_[k].previous;
  const RadialEdge gone = radials_[k], kept = radials_[previous];
  const Boundary& boundary = boundary_of(k);
  if ((gone.twin != none && kept.twin != none) || previous == gone.next || boundary.is_knot(gone.place))
    return false;
  // A wide sector stays, unless it can join another.
  const double sector = gone.twin == none ? gone.span : kept.span;
  if ((gone.twin != none || kept.twin != none) && sector > 0.7 * radius_of(k)) return false;
  const double span = kept.span + gone.span;
  if (!tolerance_.accepts(boundary, kept.place, span, boundary.fit(kept.place, span))) return false;
  remove(k);
  if (is_sound(previous)) return true;
  radials_[k] = gone;
  radials_[previous] = kept;
  radials_[gone.next].previous = k;
  if (gone.twin != none) radials_[gone.twin].twin = k;
  return false;
}

void RadialEdges::coarsen() {
  std::vector<std::vector<std::size_t>> radials_at(axis_.nodes.size());
  // Lengths that differ only by rounding go by their place, so that equal parts get equal cells.
  const auto rank_of = [&](std::size_t k, double way) {
    const Complex place = foot_of(k) + vertex_of(k) + foot_of(radials_[k].next) + vertex_of(radials_[k].next);
    return std::tuple(std::round(way / (0.137 * nanometre)), dot(place, {0.3, 1}), k);
  };
  std::vector<std::tuple<double, double, std::size_t>> by_length;
  for (std::size_t k = 0; k < radials_.size(); ++k) {
    radials_at[radials_[k].vertex].push_back(k);
    if (radials_[k].twin != none && k < radials_[k].twin)
      by_length.push_back(rank_of(k, length(vertex_of(k) - vertex_of(radials_[k].next))));
  }
  std::sort(by_length.begin(), by_length.end());
  for (bool changed = true; changed;) {
    changed = false;
    for (const auto& [distance, place, k] : by_length)
      changed |= radials_[k].twin != none && unite_vertices(k, radials_at);
  }
  for (std::size_t k = 0; k < radials_.size(); ++k)
    if (is_empty(k)) remove(k);
  // The narrowest sectors go first.
  by_length.clear();
  for (std::size_t k = 0; k < radials_.size(); ++k)
    if (!radials_[k].removed && radials_[k].twin == none) by_length.push_back(rank_of(k, radials_[k].span));
  std::sort(by_length.begin(), by_length.end());
  const auto join = [&](std::size_t k) {
    return !radials_[k].removed && radials_[k].twin == none &&
           (try_to_remove(radials_[k].next) || try_to_remove(k));
  };
  // Two needles that rounding has left may only have made another.
  for (const auto& [span, place, k] : by_length)
    while (join(k) && radials_[k].span < 1e-3 * radius_of(k)) continue;
}

Mesh RadialEdges::mesh() const {
  Mesh mesh{.cells = {},
            .vertex_on_metal = {},
            .widest_gap = axis_.widest_gap,
            .widest_island = axis_.widest_island};
  for (const AxisNode& node : axis_.nodes)
    mesh.vertex_on_metal.push_back(node.kind == AxisNode::Kind::corner);
  double perimeter = 0, crowding = 0;
  for (const Boundary& boundary : axis_.boundaries) {
    perimeter += boundary.perimeter();
    for (std::size_t k = 0; k < boundary.clearance.size(); ++k)
      crowding += (boundary.place_of_vertex(k + 1) - boundary.place_of_vertex(k)) /
                  std::max(boundary.clearance[k], sliver_width);
  }
  mesh.usual_clearance = perimeter / crowding;
  std::vector<std::size_t> order, cell_of(radials_.size(), none);
  // Each edge starts at its leftmost cell, so that equal parts number their cells alike.
  std::vector<std::pair<double, std::size_t>> starts;
  for (std::size_t k = 0; k < radials_.size(); ++k)
    if (!radials_[k].removed) starts.emplace_back(dot(2.0 * foot_of(k) + vertex_of(k), {1, 0.137}), k);
  std::ranges::sort(starts);
  for (const auto& [place, start] : starts)
    for (std::size_t k = start; cell_of[k] == none && !is_opening(k); k = radials_[k].next) {
      cell_of[k] = order.size();
      order.push_back(k);
    }
  if (order.size() > most_cells)
    throw LayoutError(fmt::format("the layout is too large: its mesh needs {} cells, and the most is {}",
                                  order.size(), most_cells),
                      {});
  for (const std::size_t k : order) {
    const RadialEdge& radial = radials_[k];
    const CellShape shape = shape_of(k);
    if (!is_unfolded(shape))
      throw SolverError(fmt::format("the layout's gap could not be meshed near [{:.6g}um {:.6g}um]",
                                    1e6 * foot_of(k).real(), 1e6 * foot_of(k).imag()));
    mesh.cells.push_back({.shape = shape,
                          .vertices = {radial.vertex, radials_[radial.next].vertex},
                          .neighbours = {cell_of[radial.previous], cell_of[radial.next]},
                          .twin = radial.twin == none ? none : cell_of[radial.twin],
                          .conductor = conductor_of(k),
                          .metal_width = boundary_of(k).metal_width(radial.place, radial.span)});
  }
  measure_details(mesh.cells);
  return mesh;
}

Mesh build_mesh(const Chip& chip, const MeshSizes& sizes, std::vector<Feature> features, unsigned threads) {
  if (chip.gaps.loops.empty()) return {.cells = {}, .vertex_on_metal = {}, .usual_clearance = infinity};
  const FitTolerance tolerance{.sagitta = chip.drawing.sagitta, .fraction_of_leeway = 0.01 / sizes.fineness};
  MedialAxis axis = medial_axis(chip);
  mark_knots(chip, tolerance, axis.boundaries);
  RadialEdges radials(chip, std::move(axis), tolerance);
  radials.coarsen();
  if (sizes.with_currents)
    std::ranges::copy(crossings_of(chip, radials.mesh(), sizes.is_film[chip.face()], threads).features,
                      std::back_inserter(features));
  radials.grade(sizes, features, threads);
  radials.grade_cuts(sizes.fineness);
  return radials.mesh();
}

}  // namespace tlsim::layout
