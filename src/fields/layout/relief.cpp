#include "fields/layout/relief.hpp"

#include <fmt/core.h>

#include "fields/layout/edge_terms.hpp"
#include "fields/layout/quadrature.hpp"
#include "fields/section/coplanar.hpp"

namespace tlsim::layout {
namespace {

/// A point of the rule that integrates along the metal's edges.
struct EdgePoint {
  std::size_t cell;
  double s;       ///< as in basis.hpp
  double length;  ///< its weight, in m
};

/// How far a ray runs inside the metal before it comes out into a gap.
double way_through_metal(std::span<const Edge> edges, Complex from, Complex direction) {
  double nearest = infinity;
  for (const Edge& edge : edges) {
    const Complex along = edge.to - edge.from, offset = edge.from - from;
    const double facing = cross(along, direction), place = cross(direction, offset);
    if (facing <= 0 || place < 0 || place > facing) continue;  // the gap is on an edge's left
    if (const double way = cross(along, offset) / facing; way > 0) nearest = std::min(nearest, way);
  }
  return nearest;
}

void add_edge_points(const Mesh& mesh, std::size_t cell, const Space& space, std::span<const Edge> edges,
                     std::vector<EdgePoint>& points, std::vector<EdgeWidths>& widths) {
  const CellShape& shape = mesh.cells[cell].shape;
  const double edge_length = shape.edge.arc_length();
  const double widest = 2 * std::max({shape.width_at(-1), shape.width_at(0), shape.width_at(1)});
  if (edge_length < 1e-6 * widest) return;  // a fan
  std::vector<Edge> nearby;
  std::ranges::copy_if(edges, std::back_inserter(nearby), [&](const Edge& edge) {
    return distance_to_segment(shape.edge.middle, edge.from, edge.to) < edge_length + widest_metal * widest;
  });
  const PlainRule rule = gauss_rules()[space.bases()[cell].degrees().along + 1];
  for (std::size_t q = 0; q < rule.count; ++q) {
    const double s = 2 * rule.nodes[q] - 1, xi = shape.axis.xi_of(s);
    const auto [along, across] = shape.tangents(xi, 0);
    const Complex inwards = left_of(unit(along)) * (cross(along, across) > 0 ? -1.0 : 1.0);
    points.push_back({cell, s, rule.weights[q] * edge_length});
    // In a corner of a gap the width shrinks to nothing, and the field with it.
    widths.push_back({std::max(2 * shape.width_at(xi), widest / 4),
                      way_through_metal(nearby, shape.edge.at(xi), inwards)});
  }
}

/// [point][field]: the sum over the cell's own fields of their amplitudes times measure(field, point).
template <class Measure>
Dense at_points(const Space& space, std::span<const EdgePoint> points, const Dense& fields, Measure measure) {
  Dense values = Dense::Zero(as_count(points.size()), fields.cols());
  for (std::size_t p = 0; p < points.size() && fields.cols() > 0; ++p) {
    const CellBasis& basis = space.bases()[points[p].cell];
    for (std::size_t f = 0; f < basis.size(); ++f)
      if (const double weight = measure(basis.field(f), points[p]); weight != 0)
        values.row(as_count(p)) += weight * fields.row(as_count(space.offset(points[p].cell) + f));
  }
  return values;
}

/// ∫ div m dA from the edge to the axis, per unit of s. That is N_i′ if j = 1.
double divergence_across(LocalField field, double s) {
  if (field.kind != LocalField::Kind::divergent || field.j != 1) return 0;
  return field.i == 1 ? 0.5 : std::legendre(static_cast<unsigned>(field.i - 1), s);
}

/// The value of measure(widths) that this share of the edges' length stays below.
template <class Measure>
double quantile(double share, std::span<const EdgePoint> points, std::span<const EdgeWidths> widths,
                Measure measure) {
  std::vector<std::pair<double, double>> values;
  double total = 0;
  for (std::size_t p = 0; p < points.size(); ++p)
    total += values.emplace_back(measure(widths[p]), points[p].length).second;
  std::ranges::sort(values);
  for (double covered = 0; const auto& [value, length] : values)
    if ((covered += length) >= share * total) return value;
  return infinity;
}

/// The corrections assume that each edge's field is its own. At each of these limits, straight couplers and
/// lines are off by 1 to 2% in their worst entry or loss, and at twice the limit by about 10%.
Diagnostics doubts_about(const Substrate& substrate, std::span<const EdgePoint> points,
                         std::span<const EdgeWidths> widths) {
  // A coupler's ground strip is a small part of all edges, whereas any gap is narrow in its corners.
  const double narrowest = std::min(quantile(0.01, points, widths, [](EdgeWidths at) { return at.metal; }),
                                    quantile(0.1, points, widths, [](EdgeWidths at) { return at.gap; }));
  const double widest_line = quantile(0.9, points, widths, [](EdgeWidths at) {
    return 2 * at.gap + (at.metal < widest_metal * at.gap ? at.metal : 0);
  });
  Diagnostics doubts;
  const auto check = [&](double value, double limit, const char* what, const char* remedy) {
    if (value > limit)
      doubts.push_back(
          {value > 2 * limit ? Severity::error : Severity::warning,
           fmt::format("{} is {:.3g} um, and its corrections for thick metal hold only up to {:.3g} um, so "
                       "couplings and losses may be off by {}; {}",
                       what, 1e6 * value, 1e6 * limit, value > 2 * limit ? "any amount" : "10%", remedy)});
  };
  const char* const use_lines = "a cpw model has no such limit";
  check(std::max(substrate.t.value_or(0), substrate.trench.value_or(0)), narrowest / 5, "t or trench",
        use_lines);
  if (const double lambda = substrate.lambda.value_or(0); lambda > 0)
    check(lambda / std::tanh(substrate.t.value_or(0) / lambda), narrowest / 10, "the film's effective depth",
          "for a thin film, give lk = mu0 lambda²/t instead");
  if (substrate.back == Backing::metal)
    check(widest_line, substrate.h.value_or(infinity),
          "the width of a line with its gaps, over the metal back,", use_lines);
  return doubts;
}

}  // namespace

Substrate flattened(Substrate substrate) {
  substrate.t = substrate.trench = substrate.lambda = std::nullopt;
  substrate.ma = substrate.ms = substrate.sa = std::nullopt;
  return substrate;
}

void check_relief(const Substrate& substrate) try {
  constexpr double thickest_layer = 1e-7;  // m
  for (std::size_t k = 0; k < surface_count; ++k) {
    const auto& layer = *surfaces_of(substrate)[k];
    if (layer && !(layer->tand >= 0 && std::isfinite(layer->tand)))
      throw InputError(
          fmt::format("the loss tangent of {} must be finite and not negative", surface_names[k]));
    if (layer && layer->thickness > thickest_layer)
      throw InputError(fmt::format("{} is {:g} m thick, but a layout's layers may have at most 100 nm",
                                   surface_names[k], layer->thickness));
  }
  if (has_relief(substrate) && (substrate.lid || substrate.lk != 0))
    throw InputError("a layout with lid or lk cannot have t, trench, lambda or surface layers");
  validate(section_on(substrate, {1e-5, 1e-5}));
} catch (const InputError& error) {
  throw LayoutError(error.what(), {.kind = Part::Kind::substrate});
}

double spurious_inductance(const Substrate& substrate, const CrossSection& cut, double excess) {
  Substrate film = flattened(substrate);
  const double sheet = solve_coplanar(section_on(film, {cut.s, cut.w})).inductance(0, 0);
  film.t = substrate.t;
  film.lambda = substrate.lambda;
  return 2 * excess * (solve_coplanar(section_on(film, {cut.s, cut.w})).inductance(0, 0) / sheet - 1);
}

ReliefForms relief_forms(const Chip& chip, const Mesh& mesh, const Space& space, const Substrate& substrate,
                         const Dense& voltages, const Dense& fluxes, const Execution& execution) {
  const std::vector<Edge> edges = edges_of(chip.gaps.loops);
  std::vector<EdgePoint> points;
  std::vector<EdgeWidths> widths;
  for (std::size_t cell = 0; cell < mesh.cells.size(); ++cell)
    add_edge_points(mesh, cell, space, edges, points, widths);
  const std::vector<EdgeTerms> terms = edge_terms(substrate, widths, execution);

  const Dense across = at_points(space, points, voltages, [](LocalField field, const EdgePoint& point) {
    return mean_flux(field, point.s, point.s);
  });
  // Where the edge is curved, the flux is spread along a line that lies a third of the way to the axis.
  const Dense through = at_points(space, points, fluxes, [&](LocalField field, const EdgePoint& point) {
    const double per_s = divergence_across(field, point.s);
    return per_s == 0 ? 0 : 2 * per_s / mesh.cells[point.cell].shape.line(1.0 / 3).arc_length();
  });
  const auto form = [&](const Dense& values, std::size_t term) {
    Dense weighted = values;
    for (std::size_t p = 0; p < points.size(); ++p)
      weighted.row(as_count(p)) *= points[p].length * terms[p].values[term];
    return inner(values, weighted);
  };
  ReliefForms forms{.capacitance = form(across, EdgeTerms::electric),
                    .substrate = form(across, EdgeTerms::substrate),
                    .surfaces = {},
                    .inductance = form(through, EdgeTerms::magnetic),
                    .doubts = doubts_about(substrate, points, widths)};
  for (std::size_t k = 0; k < surface_count; ++k)
    forms.surfaces[k] = form(across, EdgeTerms::first_surface + k);
  return forms;
}

}  // namespace tlsim::layout
