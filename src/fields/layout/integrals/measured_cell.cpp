#include "fields/layout/integrals/measured_cell.hpp"

namespace tlsim::layout {
namespace {

/// A lower bound.
double rough_distance(const MeasuredCell& a, const MeasuredCell& b) {
  const double apart = length(a.spine[0] + a.spine[1] - b.spine[0] - b.spine[1]) / 2;
  const double reach = a.half_length + b.half_length;
  if (apart > 8 * reach) return apart - reach - a.girth - b.girth;
  const auto straddles = [](const MeasuredCell& p, const MeasuredCell& q) {
    const Complex along = p.spine[1] - p.spine[0];
    return cross(along, q.spine[0] - p.spine[0]) * cross(along, q.spine[1] - p.spine[0]) < 0;
  };
  if (straddles(a, b) && straddles(b, a)) return 0;
  double least = infinity;
  for (std::size_t k = 0; k < 2; ++k)
    least = std::min({least, distance_to_segment(a.spine[k], b.spine[0], b.spine[1]),
                      distance_to_segment(b.spine[k], a.spine[0], a.spine[1])});
  return least - a.girth - b.girth;
}

double closer_distance(const MeasuredCell& a, const MeasuredCell& b) {
  double least = infinity;
  for (const auto& [p, q] : {std::pair(&a, &b), std::pair(&b, &a)})
    for (const CircularArc& arc : {p->shape.edge, p->shape.axis})
      for (const double xi : {-1.0, 1.0, 0.0, -0.5, 0.5}) {
        if (std::abs(xi) < 1 && std::abs(arc.bulge) < 0.01) break;
        least = std::min(least, length(nearest_on_rim(q->shape, arc.at(xi)).offset));
      }
  return least;
}

}  // namespace

MeasuredCell::MeasuredCell(const CellShape& cell)
    : shape(cell),
      plain{},
      half_length(std::max(cell.edge.arc_length(), cell.axis.arc_length()) / 2),
      width(std::max({cell.width_at(-1), cell.width_at(0), cell.width_at(1)})),
      bulge(std::max(std::abs(cell.edge.bulge), std::abs(cell.axis.bulge))),
      thickness(std::min(width, 2 * half_length)) {
  for (const auto& [arc, numbers] :
       {std::pair(cell.edge, &plain.edge[0]), std::pair(cell.axis, &plain.axis[0])})
    std::ranges::copy(
        std::array{arc.middle.real(), arc.middle.imag(), arc.half.real(), arc.half.imag(), arc.bulge},
        numbers);
  const CircularArc middle = cell.line(0.5);
  const Complex lift = middle.bulge / 2 * left_of(middle.half);
  spine[0] = middle.middle - middle.half + lift;
  spine[1] = middle.middle + middle.half + lift;
  for (const CircularArc& arc : {cell.edge, cell.axis})
    for (const double xi : {-1.0, -0.5, 0.0, 0.5, 1.0}) {
      girth = std::max(girth, distance_to_segment(arc.at(xi), spine[0], spine[1]));
      bounds.include(arc.at(xi));
    }
  for (const double xi : {-0.9, 0.9})
    if (const auto [along, across] = cell.tangents(xi, 0.9); width > 0)
      sine = std::min(sine, cross(unit(along), unit(across)));
  if (is_sheared()) thickness *= std::max(sine, 0.1);
}

MeasuredCell::MeasuredCell(const CellLayer& layer) : MeasuredCell(layer.shape) {
  face = layer.face;
  if (!is_edge()) return;
  thickness = std::min(layer.detail, 2 * half_length);
  // The edge of a film has no area, but the box of its cluster needs one.
  const Complex margin = 0.01 * Complex(thickness, thickness);
  bounds = {bounds.low - margin, bounds.high + margin};
}

MeasuredCell::MeasuredCell(const Box& box, std::size_t on_face)
    : MeasuredCell(CellShape{CircularArc::from_ends(box.low, {box.high.real(), box.low.imag()}, 0),
                             CircularArc::from_ends({box.low.real(), box.high.imag()}, box.high, 0)}) {
  face = on_face;
  is_box = true;
}

RimPoint nearest_on_rim(const CellShape& cell, Complex z) {
  RimPoint nearest;
  const auto consider = [&](double xi, double g, Complex offset) {
    if (dot(offset, offset) < dot(nearest.offset, nearest.offset)) nearest = {xi, g, offset};
  };
  for (const double xi : {-1.0, 1.0}) {
    const Complex foot = cell.edge.middle + xi * cell.edge.half,
                  vertex = cell.axis.middle + xi * cell.axis.half;
    const double g = nearest_fraction(z, foot, vertex);
    consider(xi, g, z - between(foot, vertex, g));
    const CircularArc& arc = xi < 0 ? cell.edge : cell.axis;
    if (const double along = arc.preimage(z).real(); std::abs(along) < 1 && arc.half != 0.0)
      consider(along, xi < 0 ? 0 : 1, z - arc.at(along));
  }
  return nearest;
}

Complex separation(const Box& a, const Box& b) {
  const Complex before = a.low - b.high, beyond = b.low - a.high;
  return {std::max({0.0, before.real(), beyond.real()}), std::max({0.0, before.imag(), beyond.imag()})};
}

double distance_between(const MeasuredCell& a, const MeasuredCell& b) {
  if (&a == &b) return 0;
  const double of_bounds = length(separation(a.bounds, b.bounds));
  if (a.is_box || b.is_box) return of_bounds;
  const double rough = std::max(of_bounds, rough_distance(a, b));
  return rough < a.girth + b.girth && a.face == b.face ? closer_distance(a, b) : rough;
}

}  // namespace tlsim::layout
