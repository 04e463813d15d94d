// From a coplanar geometry to a line's constants, with their Taylor series.
#include <fmt/core.h>

#include "fields/line_model.hpp"
#include "fields/section/coplanar.hpp"
#include "fields/thick/eddy_currents.hpp"
#include "fields/thick/thick_section.hpp"
#include "numerics/matrix_algebra.hpp"
#include "numerics/numerical_series.hpp"
#include "support/range.hpp"

namespace tlsim {
namespace {

/// A number that the fields depend on. It has no meaning below `least`.
struct FieldArgument {
  const char* name;
  double least;
  bool is_length;
};

/// The geometry with convert(number, argument) for each of those. The loss tangents are left out.
template <class Convert>
CoplanarGeometry converted(const Coplanar<Series>& given, Convert convert) {
  const auto length = [&](const Series& x, const char* name) {
    return convert(x, FieldArgument{name, 0, true});
  };
  const auto constant = [&](const Series& x, const char* name, double least) {
    return convert(x, FieldArgument{name, least, false});
  };
  CoplanarGeometry geometry{.wiring = given.wiring, .backing = given.backing};
  for (const Series& width : given.widths) geometry.widths.push_back(length(width, "a width"));
  geometry.eps_r = constant(given.eps_r, "eps_r", 1);
  geometry.mu_r = constant(given.mu_r, "mu_r", 0);
  if (given.substrate_thickness) geometry.substrate_thickness = length(*given.substrate_thickness, "h");
  if (given.lid_distance) geometry.lid_distance = length(*given.lid_distance, "lid");
  if (given.lid_eps_r) geometry.lid_eps_r = constant(*given.lid_eps_r, "lid_eps_r", 1);
  geometry.sheet_inductance = constant(given.sheet_inductance, "lk", 0);
  if (given.metal_thickness) geometry.metal_thickness = length(*given.metal_thickness, "t");
  if (given.trench) geometry.trench = length(*given.trench, "trench");
  if (given.penetration_depth) geometry.penetration_depth = constant(*given.penetration_depth, "lambda", 0);
  if (given.resistivity)
    geometry.resistivity = given.resistivity->real();  // it only picks the eddies' depths
  for (std::size_t k = 0; k < surface_count; ++k)
    if (const auto& layer = *surfaces_of(given)[k])
      *surfaces_of(geometry)[k] = {length(layer->thickness, "a layer's thickness"),
                                   constant(layer->eps_r, "a layer's eps_r", 1)};
  if (given.eps_normal) geometry.eps_normal = constant(*given.eps_normal, "eps_normal", 1);
  return geometry;
}

/// The matrices that the fields give. Those that a geometry lacks are empty.
template <class Number>
struct FieldMatrices {
  std::vector<Matrix<Number>> inductances;   ///< L, and then the eddies' samples
  std::vector<Matrix<Number>> capacitances;  ///< C, and then the parts of it in the substrate and each layer
};

FieldMatrices<double> matrices_of(const CoplanarConstants& solved) {
  FieldMatrices<double> all{{solved.inductance}, {solved.capacitance, solved.substrate_capacitance}};
  std::ranges::copy(solved.eddies.values, std::back_inserter(all.inductances));
  std::ranges::copy(solved.surface_capacitances, std::back_inserter(all.capacitances));
  return all;
}

/// Sets `error` to that of the series' highest order.
FieldMatrices<Series> expanded(const Coplanar<Series>& geometry, const CoplanarGeometry& own,
                               const CoplanarConstants& solved, double& error) {
  const bool has_relief = thick::has_relief(own);
  const double room = thick::clearance(own);
  std::vector<Series> arguments;
  std::vector<double> reach;
  converted(geometry, [&](const Series& value, const FieldArgument& argument) {
    if (value.varies() && value.real() == argument.least)
      throw InputError(
          fmt::format("a cross-section cannot be expanded in {} about {}", argument.name, argument.least));
    const double above_least = value.real() - argument.least;
    reach.push_back(argument.is_length && has_relief ? std::min(above_least, room / 2) : above_least);
    return arguments.emplace_back(value).real();
  });

  // All entries in one list, with the inductances brought to the size of C.
  const double ratio = solved.capacitance(0, 0) / solved.inductance(0, 0);
  const auto solve = [&](std::span<const double> numbers) {
    auto next = numbers.begin();
    const CoplanarGeometry moved =
        converted(geometry, [&](const Series&, const FieldArgument&) { return *next++; });
    const FieldMatrices<double> at = matrices_of(solve_coplanar_like(moved, own));
    std::vector<double> all;
    for (const Matrix<double>& matrix : at.inductances)
      for (const double l : matrix.entries()) all.push_back(l * ratio);
    for (const Matrix<double>& matrix : at.capacitances)
      std::ranges::copy(matrix.entries(), std::back_inserter(all));
    return all;
  };
  const NumericalSeries series = numerical_series(solve, arguments, reach);
  error = series.error;

  const FieldMatrices<double> plain = matrices_of(solved);
  FieldMatrices<Series> result;
  auto next = series.values.begin();
  for (const Matrix<double>& matrix : plain.inductances)
    result.inductances.push_back(matrix.map([&](double l) { return (*next++ / ratio).with_value(l); }));
  for (const Matrix<double>& matrix : plain.capacitances)
    result.capacitances.push_back(matrix.map([&](double) { return *next++; }));
  return result;
}

bool lies_between_half_spaces(const CoplanarGeometry& geometry) {
  return !thick::has_relief(geometry) && !geometry.substrate_thickness && !geometry.lid_distance &&
         geometry.sheet_inductance == 0;
}

/// There C ∝ (1 + ε) K and L ∝ K⁻¹/(1 + 1/μ), with a matrix K of the widths alone. Only K is expanded
/// numerically, so its error does not make the speed depend on the widths.
FieldMatrices<Series> expanded_between_half_spaces(const Coplanar<Series>& geometry,
                                                   const CoplanarGeometry& own,
                                                   const CoplanarConstants& solved, double& error) {
  Coplanar<Series> shape = geometry;
  shape.eps_r = own.eps_r;
  shape.mu_r = own.mu_r;
  shape.eps_normal = own.eps_normal;
  FieldMatrices<Series> result = expanded(shape, own, solved, error);
  Matrix<Series>& l = result.inductances[0];
  const Matrix<Series> c = result.capacitances[0];
  if (varies(c)) l = (values_of(l) * values_of(c))(0, 0) * inverse(c);
  if (geometry.mu_r.varies()) l = (1 + 1 / own.mu_r) / (1.0 + 1.0 / geometry.mu_r) * l;
  const Series eps = geometry.eps_normal ? sqrt(geometry.eps_r * *geometry.eps_normal) : geometry.eps_r;
  if (eps.varies()) result.capacitances[0] = (1.0 + eps) / (1 + eps.real()) * c;
  if (eps.varies() || varies(c)) result.capacitances[1] = eps / (1 + eps.real()) * c;
  return result;
}

/// The share of the electric energy in `part`, with a charge on each conductor alone.
std::vector<double> shares_of(const Matrix<double>& part, const Matrix<Complex>& elastance) {
  std::vector<double> shares(elastance.size());
  if (part.size() == 0) return shares;
  const Matrix<Complex> energies = elastance * part.map([](double c) { return Complex(c); }) * elastance;
  for (std::size_t i = 0; i < shares.size(); ++i) shares[i] = energies(i, i).real() / elastance(i, i).real();
  return shares;
}

Participation participation_of(const CoplanarConstants& solved) {
  const Matrix<Complex> elastance = inverse(solved.capacitance.map([](double c) { return Complex(c); }));
  Participation participation{.substrate = shares_of(solved.substrate_capacitance, elastance)};
  for (std::size_t k = 0; k < surface_count; ++k)
    *surfaces_of(participation)[k] = shares_of(solved.surface_capacitances[k], elastance);
  return participation;
}

void add_dielectric_loss(LineConstants& line, LossCause cause, const Series& loss_tangent,
                         const Matrix<Series>& capacitance) {
  if (required(Range::non_negative, "the loss tangent", loss_tangent).is_zero()) return;
  for (std::size_t k = 0; k < capacitance.entries().size(); ++k)
    line.c.entries()[k] -= j * loss_tangent * capacitance.entries()[k];
  line.dielectric_losses.push_back({cause, real_part(values_of(loss_tangent * capacitance))});
}

}  // namespace

CrossSection CrossSection::cpw(const Coplanar<Series>& geometry, const Series& loss_tangent) {
  CoplanarGeometry own =
      converted(geometry, [](const Series& value, const FieldArgument&) { return value.real(); });
  const CoplanarConstants solved = solve_coplanar(own);
  double series_error = 0;
  const auto [inductances, capacitances] =
      lies_between_half_spaces(own) ? expanded_between_half_spaces(geometry, own, solved, series_error)
                                    : expanded(geometry, own, solved, series_error);

  LineConstants line(inductances[0], capacitances[0]);
  add_dielectric_loss(line, LossCause::substrate, loss_tangent, capacitances[1]);
  for (std::size_t k = 0; k < surface_count; ++k) {
    const auto& layer = *surfaces_of(geometry)[k];
    auto& kept = *surfaces_of(own)[k];
    if (!layer || !kept) continue;
    add_dielectric_loss(line, surface_causes[k], layer->tand, capacitances[2 + k]);
    kept->tand = layer->tand.real();
  }
  if (const std::optional<Series>& rho = geometry.resistivity) {
    const std::vector<Series> areas = thick::conductor_areas(geometry);
    for (std::size_t i = 0; i < areas.size(); ++i) line.r(i, i) = *rho / areas[i];
    line.eddies = thick::eddy_relaxations(solved.eddies.depths, std::span(inductances).subspan(1), *rho);
  }
  line.kinetic_fraction = solved.kinetic_fraction;

  const auto model = std::make_shared<LineModel>(std::move(line));
  model->geometry = own;
  model->participation = participation_of(solved);
  if (geometry.resistivity) model->highest_frequency = thick::highest_eddy_frequency;
  if (!solved.converged)
    model->remarks.push_back(
        {Severity::error,
         fmt::format("a cross-section did not reach its accuracy; its error is about {:.1g}", solved.error)});
  if (series_error > 1e-4)
    model->remarks.push_back(
        {Severity::warning,
         fmt::format(
             "a cross-section is expanded numerically, and its highest order is only good to about {:.1g}",
             series_error)});
  return CrossSection(model);
}

}  // namespace tlsim
