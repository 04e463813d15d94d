#include "fields/layout/layout_solver.hpp"

#include <fmt/format.h>

#include "fields/layout/limits.hpp"
#include "fields/layout/reduce/solutions.hpp"
#include "fields/layout/thickness/relief.hpp"
#include "support/cache.hpp"

namespace tlsim::layout {
namespace {

/// Solves on ever finer meshes, while the highest degrees are not enough. Where the errors of the integrals
/// spoil a matrix, it makes them smaller and starts again.
template <class Solve>
auto on_fine_enough_mesh(const Chip& chip, ProblemSettings& settings, MeshSizes sizes, Solve solve) {
  constexpr int most_meshes = 3;
  constexpr double highest_precision = 1e3;
  sizes.fineness = std::max(1.0, std::pow(default_tolerance / settings.tolerance, 0.15));
  std::optional<std::invoke_result_t<Solve, Mesh>> best;
  for (int meshes = 0; meshes < most_meshes;) {
    try {
      auto result = solve(build_mesh(chip, sizes));
      if (best && result.accuracy.error > best->accuracy.error) break;
      best = std::move(result);
    } catch (const InexactIntegrals&) {
      if ((settings.precision *= 30) <= highest_precision) continue;
      if (best) break;
      throw;
    }
    const Accuracy& accuracy = best->accuracy;
    if (accuracy.converged || accuracy.unknowns >= most_unknowns(accuracy.cells) / 3 ||
        accuracy.cells >= most_cells / 4)
      break;
    sizes.fineness *= 3;
    ++meshes;
  }
  return std::move(*best);
}

/// Roughly, c over the speed of the slowest line.
double slowing(const Layout& layout) {
  constexpr double usual_inductance = 4e-7;  // H/m
  double kinetic = 0;
  for (const Path& path : layout.paths)
    kinetic = std::max(kinetic, sheet_inductance(layout.substrate) / path.w);
  return std::sqrt((1 + isotropic(layout.substrate).eps_r) / 2 * (1 + kinetic / usual_inductance));
}

/// Where the widest gaps and the pad between them span a tenth of the wavelength in the substrate, or where
/// the substrate is a quarter of a wavelength thick.
double quasi_static_limit(const Mesh& mesh, const Substrate& substrate) {
  const double span = std::max(10 * (2 * mesh.widest_gap + mesh.widest_island),
                               substrate.back == Backing::metal ? 4 * *substrate.h : 0);
  return c0 / (std::sqrt(std::max(substrate.eps_r, substrate.eps_normal.value_or(1))) * span);
}

}  // namespace

Outline outline(const Layout& layout) { return outline_of(build_chip(layout)); }

std::shared_ptr<const Capacitance> solve_capacitance(const Layout& layout, const Execution& execution) {
  static Cache<Layout, Capacitance> cache;
  return cache.get(layout, [&] {
    const Chip chip = build_chip(layout);
    ProblemSettings settings{
        .substrate = layout.substrate, .tolerance = layout.tolerance, .electric_only = true};
    settings.substrate.rho.reset();  // it leaves the charges as they are
    return on_fine_enough_mesh(chip, settings, {}, [&](const Mesh& mesh) {
      return capacitance_on(chip, mesh, settings, execution);
    });
  });
}

std::shared_ptr<const Multiport> solve_multiport(const Layout& layout, double highest_frequency,
                                                 const Execution& execution) {
  if (!(highest_frequency >= 0 && std::isfinite(highest_frequency)))
    throw LayoutError(
        fmt::format("a layout needs a finite highest frequency, but got {:g} Hz", highest_frequency), {});
  static Cache<std::pair<Layout, double>, Multiport> cache;
  return cache.get({layout, highest_frequency}, [&] {
    const Chip chip = build_chip(layout);
    ProblemSettings settings{.substrate = layout.substrate, .tolerance = layout.tolerance};
    const double wavelength = c0 / (highest_frequency * slowing(layout));
    return on_fine_enough_mesh(
        chip, settings,
        {.longest_cell = wavelength / 6,
         .with_currents = true,
         .is_film = sheet_inductance(layout.substrate) > 0},
        [&](const Mesh& mesh) {
          settings.kinetic_share = kinetic_share(chip, mesh, layout.substrate);
          Multiport multiport = multiport_on(chip, mesh, settings, highest_frequency, execution);
          multiport.quasi_static_limit =
              std::min(multiport.quasi_static_limit, quasi_static_limit(mesh, layout.substrate));
          return multiport;
        });
  });
}

}  // namespace tlsim::layout
