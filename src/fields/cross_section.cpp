#include "tlsim/cross_section.hpp"

#include <fmt/core.h>

#include "fields/line_model.hpp"
#include "fields/section/coplanar.hpp"
#include "numerics/numerical_series.hpp"
#include "support/limits.hpp"
#include "support/range.hpp"

namespace tlsim {
namespace {

Series speed_in(const Series& eps_eff) { return c0 / sqrt(required(Range::positive, "eps_eff", eps_eff)); }

/// The geometry with convert(number, name, least) for each of its numbers, which has no meaning below
/// `least`.
template <class Convert>
CoplanarGeometry converted(const Coplanar<Series>& given, Convert convert) {
  CoplanarGeometry geometry{.wiring = given.wiring, .backing = given.backing};
  for (const Series& width : given.widths) geometry.widths.push_back(convert(width, "a width", 0));
  geometry.eps_r = convert(given.eps_r, "eps_r", 1);
  geometry.mu_r = convert(given.mu_r, "mu_r", 0);
  if (given.substrate_thickness) geometry.substrate_thickness = convert(*given.substrate_thickness, "h", 0);
  if (given.lid_distance) geometry.lid_distance = convert(*given.lid_distance, "lid", 0);
  if (given.lid_eps_r) geometry.lid_eps_r = convert(*given.lid_eps_r, "lid_eps_r", 1);
  geometry.sheet_inductance = convert(given.sheet_inductance, "lk", 0);
  return geometry;
}

}  // namespace

CrossSection CrossSection::single(const Series& z0, const Series& eps_eff, const Series& loss_tangent) {
  return CrossSection(std::make_shared<LineModel>(
      single_line(required(Range::positive, "z0", z0), speed_in(eps_eff),
                  required(Range::non_negative, "the loss tangent", loss_tangent))));
}

CrossSection CrossSection::coupler(const Series& z1, const Series& z2, const Series& kappa,
                                   const Series& eps_eff, const Series& loss_tangent) {
  return CrossSection(std::make_shared<LineModel>(
      coupled_pair(required(Range::positive, "z1", z1), required(Range::positive, "z2", z2),
                   required(Range::below_one_in_size, "kappa", kappa), speed_in(eps_eff),
                   required(Range::non_negative, "the loss tangent", loss_tangent))));
}

CrossSection CrossSection::rlgc(LineMatrices matrices) {
  auto [l, c, r, g, rs, gd] = std::move(matrices);
  const std::size_t n = l.size();
  limits::conductors.enforce(static_cast<double>(n));
  for (const auto& [matrix, name] :
       {std::pair{&l, "l"}, {&c, "c"}, {&r, "r"}, {&g, "g"}, {&rs, "rs"}, {&gd, "gd"}}) {
    if (matrix->size() == 0) *matrix = Matrix<Series>(n);
    if (n == 0 || matrix->size() != n)
      throw InputError(fmt::format("{} needs a row and a column for each conductor", name));
    for (const Series& entry : matrix->entries()) required(Range::any, name, entry);
    require_symmetric_definite(
        *matrix, name, matrix == &l || matrix == &c ? Definiteness::positive : Definiteness::non_negative);
    for (std::size_t i = 0; i < n; ++i)
      for (std::size_t k = 0; k < i; ++k)
        (*matrix)(i, k) = (*matrix)(k, i) = 0.5 * ((*matrix)(i, k) + (*matrix)(k, i));
  }
  require_maxwell_signs(c);
  for (std::size_t k = 0; k < n * n; ++k)
    c.entries()[k] += gd.entries()[k] / (2 * pi * j);  // gd f = jω gd/2πj
  LineConstants line(std::move(l), std::move(c));
  line.r = std::move(r);
  line.g = std::move(g);
  line.rs = std::move(rs);
  return CrossSection(std::make_shared<LineModel>(std::move(line)));
}

CrossSection CrossSection::cpw(const Coplanar<Series>& geometry, const Series& loss_tangent) {
  std::vector<Series> arguments;
  std::vector<double> reach;
  const CoplanarGeometry own = converted(geometry, [&](const Series& value, const char* name, double least) {
    if (value.varies() && value.real() == least)
      throw InputError(fmt::format("a cross-section cannot be expanded in {} about {}", name, least));
    reach.push_back(value.real() - least);
    return arguments.emplace_back(value).real();
  });
  const CoplanarConstants solved = solve_coplanar(own);

  // L, C and the substrate's C in one list, with L brought to the size of C.
  const double ratio = solved.capacitance(0, 0) / solved.inductance(0, 0);
  const auto solve = [&](std::span<const double> numbers) {
    auto next = numbers.begin();
    const CoplanarConstants at =
        solve_coplanar(converted(geometry, [&](const Series&, const char*, double) { return *next++; }));
    std::vector<double> all = at.inductance.map([&](double l) { return l * ratio; }).entries();
    for (const Matrix<double>* matrix : {&at.capacitance, &at.substrate_capacitance})
      all.insert(all.end(), matrix->entries().begin(), matrix->entries().end());
    return all;
  };
  const NumericalSeries series = numerical_series(solve, arguments, reach);

  required(Range::non_negative, "the loss tangent", loss_tangent);
  const std::size_t n = solved.inductance.size();
  LineConstants line{Matrix<Series>(n), Matrix<Series>(n)};
  for (std::size_t k = 0; k < n * n; ++k) {
    line.l.entries()[k] = (series.values[k] / ratio).with_value(solved.inductance.entries()[k]);
    line.c.entries()[k] = series.values[n * n + k] - j * loss_tangent * series.values[2 * n * n + k];
  }
  line.kinetic_fraction = solved.kinetic_fraction;
  const auto model = std::make_shared<LineModel>(std::move(line));
  model->geometry = own;
  if (!solved.converged)
    model->remarks.push_back(
        {Severity::error,
         fmt::format("a cross-section did not reach its accuracy; its error is about {:.1g}", solved.error)});
  if (series.error > 1e-4)
    model->remarks.push_back(
        {Severity::warning,
         fmt::format(
             "a cross-section is expanded numerically, and its highest order is only good to about {:.1g}",
             series.error)});
  return CrossSection(model);
}

CrossSection CrossSection::coplanar(const std::vector<double>& widths, double eps_r,
                                    const std::vector<std::size_t>& wiring) {
  CrossSection section = cpw({.widths = {widths.begin(), widths.end()}, .wiring = wiring, .eps_r = eps_r});
  if (!trusted(section.model_->remarks)) throw SolverError(section.model_->remarks[0].text);
  return section;
}

std::size_t CrossSection::conductors() const { return model_->conductors(); }

}  // namespace tlsim
