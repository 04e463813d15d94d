#include "fields/layout/mesh/spokes.hpp"

#include <fmt/format.h>

#include "fields/layout/limits.hpp"
#include "fields/layout/mesh/crossings.hpp"

namespace tlsim::layout {

Spokes::Spokes(const Chip& chip, MedialAxis axis, const FitTolerance& tolerance)
    : chip_(chip), axis_(std::move(axis)), tolerance_(tolerance) {
  // Each side of a branch gets its spokes in the order of its boundary.
  std::vector<std::array<std::size_t, 2>> first_spoke;
  std::vector<std::size_t> counts;
  for (const Branch& branch : axis_.branches) {
    const std::vector<Station> stations = stations_along(branch, axis_.boundaries, tolerance_);
    const std::size_t count = stations.size(), right = spokes_.size(), left = right + count;
    first_spoke.push_back({right, left});
    counts.push_back(count);
    spokes_.resize(left + count);
    for (std::size_t k = 0; k < count; ++k) {
      const std::size_t hub = k == 0           ? branch.nodes[0]
                              : k + 1 == count ? branch.nodes[1]
                                               : axis_.nodes.size();
      if (hub == axis_.nodes.size()) axis_.nodes.push_back({.centre = stations[k].point.centre});
      const std::size_t opposite = left + count - 1 - k;
      spokes_[right + k] = {.boundary = branch.boundaries[0], .place = stations[k].point.foot[0], .hub = hub};
      spokes_[opposite] = {.boundary = branch.boundaries[1], .place = stations[k].point.foot[1], .hub = hub};
      if (k == 0) continue;
      spokes_[right + k - 1].twin = opposite;
      spokes_[right + k - 1].bulge = stations[k - 1].bulge;
      spokes_[opposite].twin = right + k - 1;
      spokes_[opposite].bulge = -stations[k - 1].bulge;
    }
    check_size();
  }
  for (std::size_t b = 0; b < axis_.boundaries.size(); ++b) {
    const Boundary& boundary = axis_.boundaries[b];
    std::vector<std::size_t> ring;
    for (const auto [branch, side] : axis_.facing[b])
      for (std::size_t k = 0; k < counts[branch]; ++k) ring.push_back(first_spoke[branch][side] + k);
    if (ring.empty()) {
      if (axis_.lone_node[b] == none) throw SolverError("the layout's gaps could not be meshed");
      ring.push_back(spokes_.size());
      spokes_.push_back({.boundary = b,
                         .place = boundary.knots.empty() ? 0 : boundary.knots[0],
                         .hub = axis_.lone_node[b]});
    }
    for (std::size_t k = 0; k < ring.size(); ++k) {
      Spoke& spoke = spokes_[ring[k]];
      spoke.next = ring[(k + 1) % ring.size()];
      spokes_[spoke.next].previous = ring[k];
      spoke.span = std::max(0.0, boundary.step(spoke.place, spokes_[spoke.next].place));
      if (ring.size() == 1) spoke.span = boundary.perimeter();
    }
  }
  for (std::size_t k = 0, count = spokes_.size(); k < count; ++k) {
    if (spokes_[k].twin != none || is_opening(k)) continue;
    const std::vector<double> knots = boundary_of(k).knots_within(spokes_[k].place, spokes_[k].span);
    for (auto knot = knots.rbegin(); knot != knots.rend(); ++knot)
      divide_sector(insert_after(k, *knot, spokes_[k].hub), 0);
    divide_sector(k, 0);
  }
}

void Spokes::check_size() const {
  if (spokes_.size() > 5 * most_cells)
    throw LayoutError(fmt::format("the layout is too large: its mesh needs more than {} cells", most_cells),
                      {});
}

CellShape Spokes::shape_of(std::size_t k) const {
  const Spoke& spoke = spokes_[k];
  return cell_between(boundary_of(k).fit(spoke.place, spoke.span).arc,
                      CircularArc::from_ends(hub_of(k), hub_of(spoke.next), spoke.bulge));
}

std::size_t Spokes::conductor_of(std::size_t k) const {
  const Spoke& spoke = spokes_[k];
  const std::vector<std::size_t>& conductors = chip_.conductors[spoke.boundary];
  const std::size_t edge = boundary_of(k).edge_at(spoke.place + spoke.span / 2);
  return conductors[edge] == none && spoke.span == 0 ? conductors[(edge + 1) % conductors.size()]
                                                     : conductors[edge];
}

bool Spokes::is_sound(std::size_t k) const {
  if (is_empty(k) || is_opening(k)) return true;
  const Spoke& spoke = spokes_[k];
  const Complex first = hub_of(k) - foot_of(k), second = hub_of(spoke.next) - foot_of(spoke.next);
  const bool has_two_spokes = std::min(length(first), length(second)) > boundary_of(k).resolution();
  return is_unfolded(shape_of(k)) && (!has_two_spokes || std::abs(turn(first, second)) < 1.25 * widest_sweep);
}

std::size_t Spokes::insert_after(std::size_t k, double way, std::size_t hub) {
  check_size();
  const Spoke old = spokes_[k];
  const std::size_t added = spokes_.size();
  spokes_.push_back({.boundary = old.boundary,
                     .place = old.place + way,
                     .span = old.span - way,
                     .hub = hub,
                     .next = old.next,
                     .previous = k});
  spokes_[old.next].previous = added;
  spokes_[k].next = added;
  spokes_[k].span = way;
  return added;
}

void Spokes::remove(std::size_t k) {
  Spoke &gone = spokes_[k], &kept = spokes_[gone.previous];
  kept.span += gone.span;
  kept.next = gone.next;
  spokes_[gone.next].previous = gone.previous;
  if (gone.twin != none) {
    kept.twin = gone.twin;
    kept.bulge = gone.bulge;
    spokes_[gone.twin].twin = gone.previous;
  }
  gone.removed = true;
}

void Spokes::divide_sector(std::size_t k, int depth) {
  const Spoke spoke = spokes_[k];
  const Boundary& boundary = boundary_of(k);
  if (spoke.span == 0 || depth == 12) return;
  if (tolerance_.accepts(boundary, spoke.place, spoke.span, boundary.fit(spoke.place, spoke.span)) &&
      is_sound(k))
    return;
  divide_sector(insert_after(k, spoke.span / 2, spoke.hub), depth + 1);
  divide_sector(k, depth + 1);
}

bool Spokes::unite_hubs(std::size_t k, std::vector<std::vector<std::size_t>>& spokes_at) {
  constexpr double close = 0.4;  // of the distance to the metal
  const std::size_t twin = spokes_[k].twin, next = spokes_[k].next;
  const std::size_t kept = spokes_[k].hub, gone = spokes_[next].hub;
  const AxisNode first = axis_.nodes[kept], second = axis_.nodes[gone];
  const double distance = length(first.centre - second.centre),
               radius = std::min(radius_of(k), radius_of(next));
  const bool is_fixed = first.kind != AxisNode::Kind::inside || second.kind != AxisNode::Kind::inside;
  if (kept == gone || distance > (is_fixed ? 0.02 : close) * radius) return false;
  if (first.kind != AxisNode::Kind::inside && second.kind != AxisNode::Kind::inside) return false;

  // A narrow tip keeps its twin, since that is where a junction's current crosses.
  const auto is_fan = [&](std::size_t cell) { return spokes_[cell].span == 0; };
  if (distance > 0.01 * radius && !is_fan(k) && !is_fan(twin) &&
      (is_fan(spokes_[k].previous) || is_fan(spokes_[twin].next)) &&
      (is_fan(next) || is_fan(spokes_[twin].previous)))
    return false;

  std::vector<std::size_t> touched;  // the cells that were sound, and must stay so
  for (const std::size_t hub : {kept, gone})
    for (const std::size_t spoke : spokes_at[hub])
      for (const std::size_t cell : {spoke, spokes_[spoke].previous})
        if (distance > 1e-4 * radius && is_sound(cell)) touched.push_back(cell);
  const Spoke old = spokes_[k], old_twin = spokes_[twin];
  spokes_[k].twin = spokes_[twin].twin = none;
  spokes_[k].bulge = spokes_[twin].bulge = 0;
  const auto weight = static_cast<double>(spokes_at[gone].size());
  const AxisNode united =
      !is_fixed                              ? AxisNode{between(first.centre, second.centre,
                                                                weight / (weight + static_cast<double>(spokes_at[kept].size())))}
      : first.kind != AxisNode::Kind::inside ? first
                                             : second;
  axis_.nodes[kept] = axis_.nodes[gone] = united;
  if (!std::all_of(touched.begin(), touched.end(), [&](std::size_t cell) { return is_sound(cell); })) {
    spokes_[k] = old;
    spokes_[twin] = old_twin;
    axis_.nodes[kept] = first;
    axis_.nodes[gone] = second;
    return false;
  }
  for (const std::size_t spoke : spokes_at[gone]) spokes_[spoke].hub = kept;
  spokes_at[kept].insert(spokes_at[kept].end(), spokes_at[gone].begin(), spokes_at[gone].end());
  spokes_at[gone].clear();
  return true;
}

bool Spokes::try_to_remove(std::size_t k) {
  const std::size_t previous = spokes_[k].previous;
  const Spoke gone = spokes_[k], kept = spokes_[previous];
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
  spokes_[k] = gone;
  spokes_[previous] = kept;
  spokes_[gone.next].previous = k;
  if (gone.twin != none) spokes_[gone.twin].twin = k;
  return false;
}

void Spokes::coarsen() {
  std::vector<std::vector<std::size_t>> spokes_at(axis_.nodes.size());
  std::vector<std::pair<double, std::size_t>> by_length;
  for (std::size_t k = 0; k < spokes_.size(); ++k) {
    spokes_at[spokes_[k].hub].push_back(k);
    if (spokes_[k].twin != none && k < spokes_[k].twin)
      by_length.emplace_back(length(hub_of(k) - hub_of(spokes_[k].next)), k);
  }
  std::sort(by_length.begin(), by_length.end());
  for (bool changed = true; changed;) {
    changed = false;
    for (const auto& [distance, k] : by_length)
      changed |= spokes_[k].twin != none && unite_hubs(k, spokes_at);
  }
  for (std::size_t k = 0; k < spokes_.size(); ++k)
    if (is_empty(k)) remove(k);
  // The narrowest sectors go first.
  by_length.clear();
  for (std::size_t k = 0; k < spokes_.size(); ++k)
    if (!spokes_[k].removed && spokes_[k].twin == none) by_length.emplace_back(spokes_[k].span, k);
  std::sort(by_length.begin(), by_length.end());
  for (const auto& [span, k] : by_length)
    if (!spokes_[k].removed && spokes_[k].twin == none && !try_to_remove(spokes_[k].next)) try_to_remove(k);
}

Mesh Spokes::mesh() const {
  Mesh mesh{
      .cells = {}, .hub_on_metal = {}, .widest_gap = axis_.widest_gap, .widest_island = axis_.widest_island};
  for (const AxisNode& node : axis_.nodes) mesh.hub_on_metal.push_back(node.kind == AxisNode::Kind::corner);
  double perimeter = 0, crowding = 0;
  for (const Boundary& boundary : axis_.boundaries) {
    perimeter += boundary.perimeter();
    for (std::size_t k = 0; k < boundary.clearance.size(); ++k)
      crowding += (boundary.place_of_vertex(k + 1) - boundary.place_of_vertex(k)) /
                  std::max(boundary.clearance[k], sliver_width);
  }
  mesh.usual_clearance = perimeter / crowding;
  std::vector<std::size_t> order, cell_of(spokes_.size(), none);
  for (std::size_t start = 0; start < spokes_.size(); ++start)
    for (std::size_t k = start; !spokes_[k].removed && cell_of[k] == none && !is_opening(k);
         k = spokes_[k].next) {
      cell_of[k] = order.size();
      order.push_back(k);
    }
  if (order.size() > most_cells)
    throw LayoutError(fmt::format("the layout is too large: its mesh needs {} cells, and the most is {}",
                                  order.size(), most_cells),
                      {});
  for (const std::size_t k : order) {
    const Spoke& spoke = spokes_[k];
    const CellShape shape = shape_of(k);
    if (!is_unfolded(shape))
      throw SolverError(fmt::format("the layout's gap could not be meshed near [{:.6g}um {:.6g}um]",
                                    1e6 * foot_of(k).real(), 1e6 * foot_of(k).imag()));
    mesh.cells.push_back({.shape = shape,
                          .hubs = {spoke.hub, spokes_[spoke.next].hub},
                          .neighbours = {cell_of[spoke.previous], cell_of[spoke.next]},
                          .twin = spoke.twin == none ? none : cell_of[spoke.twin],
                          .conductor = conductor_of(k),
                          .metal_width = boundary_of(k).metal_width(spoke.place, spoke.span)});
  }
  measure_details(mesh.cells);
  return mesh;
}

Mesh build_mesh(const Chip& chip, const MeshSizes& sizes) {
  const FitTolerance tolerance{.sagitta = chip.drawing.sagitta, .fraction_of_leeway = 0.01 / sizes.fineness};
  MedialAxis axis = medial_axis(chip);
  mark_knots(chip, tolerance, axis.boundaries);
  Spokes spokes(chip, std::move(axis), tolerance);
  spokes.coarsen();
  spokes.grade(sizes, sizes.with_currents ? crossings_of(chip, spokes.mesh(), sizes.is_film).features
                                          : std::vector<Feature>{});
  spokes.grade_cuts(sizes.fineness);
  return spokes.mesh();
}

}  // namespace tlsim::layout
