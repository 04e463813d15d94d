// With k(z) the energy between two cross-sections z apart, a line of length ℓ has the energy x ℓ − 2 d(ℓ),
// where
//
//   d(ℓ) = ∫ min(z, ℓ) k(z) dz
//
// Two straight lines, one twice as long as the other, give x and d. How d grows from there depends only on
// the far field, in which each gap is a filament. It grows as −1/ℓ on a half-space, and as ln ℓ over a metal
// back.

#include "fields/layout/solve/cuts.hpp"

#include <fmt/core.h>

#include "fields/layout/algebra/quadrature.hpp"
#include "fields/layout/limits.hpp"
#include "fields/layout/reduce/solutions.hpp"
#include "support/cache.hpp"
#include "support/text.hpp"

namespace tlsim::layout {
namespace {

/// d(to) − d(from), for a unit voltage or a unit flux per length.
double growth(const Media& media, Medium medium, double spacing, double from, double to) {
  const Green& green = media.greens[medium.green];
  const double shorter = std::min(from, to), longer = std::max(from, to);
  Rule rule;  // in ln z
  rule.add_gauss(16, std::log(shorter), std::log(longer));
  rule.add_gauss(16, std::log(longer), std::log(longer) + 7);
  double sum = 0;
  for (std::size_t q = 0; q < rule.nodes.size(); ++q) {
    const double z = std::exp(rule.nodes[q]), k = 2 * (green.at(z) - green.at(std::hypot(z, spacing)));
    sum += rule.weights[q] * z * (std::min(z, to) - std::min(z, from)) * k;
  }
  return medium.factor * sum;
}

struct Calibration {
  LineTotals once, twice;
  Media media;
};

Calibration calibrate(Layout line, const ProblemSettings& settings, const Execution& execution) {
  double& length = std::get<Straight>(line.paths[0].steps[0]).length;
  const auto totals = [&] {
    const Chip chip = build_chip(line);
    return line_totals_on(chip, build_mesh(chip, {}), settings, execution);
  };
  const LineTotals once = totals();
  length *= 2;
  return {
      once, totals(),
      media_of(settings.sheet(), {.finest = line.paths[0].w, .smoothest = infinity, .extent = largest_extent},
               settings.tolerance, settings.electric_only)};
}

}  // namespace

CutCorrection correction_for(const CrossSection& cut, double path_length, const ProblemSettings& settings,
                             const Execution& execution) {
  static Cache<std::tuple<Layout, Sheet, bool>, Calibration> cache;
  // Between two plates the field reaches farther.
  const bool has_plate =
      settings.substrate.back == Backing::metal || (settings.substrate.lid && !settings.substrate.lid_eps_r);
  const double span = cut.w + 2 * cut.s, shorter = std::min((has_plate ? 15 : 5) * span, largest_extent / 4);
  const Layout line{
      .substrate = {},
      .nodes = 2,
      .paths = {{.start = Cut{0}, .w = cut.w, .s = cut.s, .steps = {Straight{shorter}}, .finish = Cut{1}}},
      .tolerance = std::max(finest_tolerance, std::min(settings.tolerance, default_tolerance) * 0.5)};
  const std::shared_ptr<const Calibration> known =
      cache.get({line, settings.sheet(), settings.electric_only}, [&] {
        ProblemSettings own = settings;
        own.tolerance = line.tolerance;
        own.port_capacitances.clear();
        return calibrate(line, own, execution.silent());
      });
  const LineTotals once = known->once, twice = known->twice;

  const auto beyond = [&](Medium medium, double spacing) {
    const auto up_to = [&](double length) { return growth(known->media, medium, spacing, shorter, length); };
    return up_to(2 * shorter) + up_to(std::max(path_length, span));
  };
  CutCorrection correction{.capacitance =
                               std::max(0.0, twice.capacitance / 2 - once.capacitance +
                                                 beyond(known->media.electric, twice.electric_spacing))};
  // Far away, a kernel −logarithm · ln R makes k(z) = logarithm · (spacing/z)².
  const auto strength = [&](Medium medium, double spacing) {
    return std::abs(spacing) * std::sqrt(medium.factor * known->media.greens[medium.green].logarithm);
  };
  if (settings.electric_only) {
    correction.stray = {strength(known->media.electric, twice.electric_spacing),
                        (twice.capacitance - once.capacitance) / shorter};
  } else {
    const double per_length = (twice.inductance - once.inductance) / shorter;
    correction.inductance = once.inductance - twice.inductance / 2 +
                            per_length * per_length * beyond(known->media.magnetic, twice.magnetic_spacing);
    correction.stray = {per_length * strength(known->media.magnetic, twice.magnetic_spacing), per_length};
  }
  return correction;
}

Diagnostics doubts_about_cuts(const Chip& chip, std::span<const CutCorrection> corrections,
                              const ProblemSettings& settings) {
  // In F and in H. Between lines of 50 Ω, either is a crosstalk of about −85 dB at 10 GHz.
  const double harmless = settings.electric_only ? 4e-17 : 1e-13;
  double worst = 0;
  Complex place;
  for (std::size_t p = 0; p < corrections.size(); ++p)
    for (std::size_t q = 0; q < p; ++q) {
      const Terminal &one = chip.terminals[p], &other = chip.terminals[q];
      if (!one.cut || !other.cut) continue;
      const double apart = length(one.cut->centre - other.cut->centre),
                   reach = std::min(one.path_length, other.path_length);
      // The two cuts of one path are corrected as if it were straight, and only change its own C or L.
      const bool is_one_path = one.part.index == other.part.index;
      const double mutual = corrections[p].stray.strength * corrections[q].stray.strength *
                            std::log((is_one_path ? reach : std::hypot(reach, apart)) / apart);
      const double allowed =
          is_one_path ? settings.tolerance * corrections[p].stray.per_length * reach / 2 : 0;
      if (mutual <= std::max({worst, harmless, allowed})) continue;
      worst = mutual;
      place = one.cut->centre;
    }
  if (worst == 0) return {};
  const std::string amount = settings.electric_only
                                 ? fmt::format("capacitance of about {} fF", rounded(1e15 * worst, 2))
                                 : fmt::format("inductance of about {} pH", rounded(1e12 * worst, 2));
  return {
      {Severity::warning,
       with_place(
           fmt::format("the metal lid or back gives two cuts a false mutual {}, which adds "
                       "to the coupling of their lines and falls as the cuts move apart. This is one of them",
                       amount),
           place)}};
}

}  // namespace tlsim::layout
