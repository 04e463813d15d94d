#include "fields/layout/layout_solver.hpp"

#include <fmt/format.h>

#include "fields/layout/limits.hpp"
#include "fields/layout/reduce/solutions.hpp"
#include "fields/layout/thickness/correction.hpp"
#include "support/stored.hpp"

namespace tlsim::layout {
namespace {

/// Solves on ever finer meshes, while the highest degrees are not enough. Where the errors of the integrals
/// spoil a matrix, it makes them smaller and starts again.
template <class Solve>
auto on_fine_enough_mesh(const Assembly& assembly, ProblemSettings& settings, MeshSizes sizes,
                         unsigned threads, Solve solve) {
  constexpr int most_meshes = 3;
  constexpr std::size_t most_cells_to_refine = 3000;
  constexpr double highest_precision = 1e3;
  sizes.fineness = std::max(1.0, std::pow(default_tolerance / settings.tolerance, 0.15));
  std::optional<std::invoke_result_t<Solve, AssemblyMesh>> best;
  for (int meshes = 0; meshes < most_meshes;) {
    try {
      auto result = solve(build_mesh(assembly, sizes, threads));
      if (best && result.accuracy.error > best->accuracy.error) break;
      best = std::move(result);
    } catch (const InexactIntegrals&) {
      if ((settings.precision *= 30) <= highest_precision) continue;
      if (best) break;
      throw;
    }
    const Accuracy& accuracy = best->accuracy;
    if (accuracy.converged || accuracy.unknowns >= most_unknowns(accuracy.cells) / 2 ||
        accuracy.cells >= most_cells_to_refine)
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
  for (const Path& path : layout.paths) {
    double narrowest = path.w;
    for (const Step& step : path.steps)
      if (const auto* taper = std::get_if<Taper>(&step)) narrowest = std::min(narrowest, taper->w);
    kinetic = std::max(kinetic, sheet_inductance(layout.substrate_of(path.face)) / narrowest);
  }
  const double eps_r = std::max(IsotropicEquivalent(layout.substrate).eps_r,
                                IsotropicEquivalent(layout.substrate_of(1)).eps_r);
  return std::sqrt((1 + eps_r) / 2 * (1 + kinetic / usual_inductance));
}

/// Where the widest gaps and the pad between them span a tenth of the wavelength in the substrate, or where
/// the substrate is a quarter of a wavelength thick.
double quasi_static_limit(const Mesh& mesh, const Substrate& substrate) {
  const double span = std::max(10 * (2 * mesh.widest_gap + mesh.widest_island),
                               substrate.back == Backing::metal ? 4 * *substrate.h : 0);
  return c0 / (std::sqrt(std::max(substrate.eps_r, substrate.eps_normal.value_or(1))) * span);
}

/// The most by which thick metal lowers the frequency of one of a sheet's modes, as a factor.
double slowing_by_thickness(const Multiport& multiport) {
  double most = 1;
  std::size_t current = multiport.series_inductance.size();
  for (std::size_t k = 0; k < multiport.modes.size(); ++k) {
    const auto& [capacitance, inductance, turns] = multiport.modes[k];
    if (!inductance) continue;
    double c = capacitance, l = *inductance;
    for (const Multiport::Term& term : multiport.terms) {
      if (term.kind == Multiport::Term::Kind::capacitance) c += term.matrix[k][k];
      if (term.kind == Multiport::Term::Kind::inductance) l += term.matrix[current][current];
    }
    most = std::max(most, c * l / (capacitance * *inductance));
    ++current;
  }
  return std::sqrt(most);
}

/// Likewise for a normal metal at f > 0, from the impedance that a steady current into each node meets.
double slowing_by_resistance(const Multiport& multiport, double f) {
  const std::size_t nodes = multiport.series_inductance.size();
  double most = 1;
  for (std::size_t p = 0; p < nodes; ++p) {
    std::vector<Complex> currents(nodes);
    currents[p] = 1;
    double of_sheet = multiport.series_inductance[p][p];
    for (const auto& [capacitance, inductance, turns] : multiport.modes) {
      if (!inductance) continue;
      currents.emplace_back(turns[p]);
      of_sheet += *inductance * turns[p] * turns[p];
    }
    Complex added = 0;
    for (const Multiport::Term& term : multiport.terms) {
      if (term.kind == Multiport::Term::Kind::resistance)
        added += quadratic_form(term.matrix, currents) / (2 * pi * j * f);
      if (term.kind == Multiport::Term::Kind::eddy)
        added += quadratic_form(term.matrix, currents) / (1.0 + j * f / term.frequency);
    }
    if (of_sheet > 0) most = std::max(most, std::abs(1.0 + added / of_sheet));
  }
  return std::sqrt(most);
}

Multiport solved_up_to(const Layout& layout, const Assembly& assembly, double highest_frequency,
                       const Execution& execution) {
  ProblemSettings settings{.substrate = layout.substrate,
                           .tolerance = layout.tolerance,
                           .facing = layout.facing,
                           .highest_omega = 2 * pi * highest_frequency};
  const double wavelength = c0 / (highest_frequency * slowing(layout));
  const MeshSizes sizes{
      .longest_cell = wavelength / 6,
      .with_currents = true,
      .is_film = {sheet_inductance(layout.substrate) > 0, sheet_inductance(layout.substrate_of(1)) > 0}};
  return on_fine_enough_mesh(assembly, settings, sizes, execution.threads, [&](const AssemblyMesh& mesh) {
    double limit = infinity;
    for (std::size_t face = 0; face < mesh.faces.size(); ++face) {
      settings.kinetic_shares[face] =
          kinetic_share(assembly.faces[face], mesh.faces[face], layout.substrate_of(face));
      limit = std::min(limit, quasi_static_limit(mesh.faces[face], layout.substrate_of(face)));
    }
    Multiport multiport = multiport_on(assembly, mesh, settings, highest_frequency, execution);
    multiport.quasi_static_limit = limit;
    if (const std::vector<Tie> bumps = assembly.ground_bumps(); !bumps.empty())
      multiport.plate_cutoff = plate_cutoff(bumps, assembly.bounds(), assembly.pitch);
    return multiport;
  });
}

Layout without_loss(Layout layout) {
  layout.substrate = lossless(layout.substrate);
  if (layout.facing) layout.facing->substrate = lossless(layout.facing->substrate);
  return layout;
}

}  // namespace

std::shared_ptr<const Capacitance> solve_capacitance(const Layout& given, const Execution& execution) {
  const Layout layout = without_loss(given);
  return cached<Capacitance>(*execution.store, key_of(layout, simd::active()), [&] {
    const std::shared_ptr<const Assembly> assembly = assembled(given, *execution.store);
    ProblemSettings settings{.substrate = layout.substrate,
                             .tolerance = layout.tolerance,
                             .electric_only = true,
                             .facing = layout.facing};
    settings.substrate.rho.reset();  // It leaves the charges as they are.
    return on_fine_enough_mesh(*assembly, settings, {}, execution.threads, [&](const AssemblyMesh& mesh) {
      return capacitance_on(*assembly, mesh, settings, execution);
    });
  });
}

std::shared_ptr<const Multiport> solve_multiport(const Layout& given, double highest_frequency,
                                                 const Execution& execution) {
  if (!(highest_frequency >= 0 && std::isfinite(highest_frequency)))
    throw LayoutError(
        fmt::format("a layout needs a finite highest frequency, but got {:g} Hz", highest_frequency), {});
  Layout layout = without_loss(given);
  return cached<Multiport>(*execution.store, key_of(layout, highest_frequency, simd::active()), [&] {
    Multiport first = solved_up_to(layout, *assembled(given, *execution.store), highest_frequency, execution);
    if (highest_frequency == 0) return first;
    // A film's own inductance can bring modes into the band from well above it. It also weighs the ripple in
    // the computed currents far more than the magnetic energy does.
    const double factor = slowing_by_thickness(first) * slowing_by_resistance(first, highest_frequency);
    if (factor <= 1.1) return first;
    layout.tolerance = std::max(finest_tolerance, layout.tolerance / 10);
    return solved_up_to(layout, assemble(layout), factor * highest_frequency, execution);
  });
}

}  // namespace tlsim::layout
