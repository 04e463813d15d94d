#include "fields/layout/layout_solver.hpp"

#include <fmt/format.h>

#include <list>
#include <mutex>

#include "fields/layout/limits.hpp"
#include "fields/layout/solutions.hpp"

namespace tlsim::layout {
namespace {

/// Keeps the results that were used last. Of several threads that ask for one key, only the first solves.
template <class Key, class Result>
class Cache {
 public:
  template <class Solve>
  std::shared_ptr<const Result> get(const Key& key, Solve solve) {
    const std::shared_ptr<Slot> slot = slot_for(key);
    const std::scoped_lock lock(slot->mutex);
    if (!slot->result) slot->result = std::make_shared<const Result>(solve());
    return slot->result;
  }

 private:
  static constexpr std::size_t capacity = 128;

  struct Slot {
    std::mutex mutex;
    std::shared_ptr<const Result> result;
  };

  std::shared_ptr<Slot> slot_for(const Key& key) {
    const std::scoped_lock lock(mutex_);
    const auto found = std::ranges::find_if(slots_, [&](const auto& entry) { return entry.first == key; });
    if (found == slots_.end())
      slots_.emplace_front(key, std::make_shared<Slot>());
    else
      slots_.splice(slots_.begin(), slots_, found);
    if (slots_.size() > capacity) slots_.pop_back();
    return slots_.front().second;
  }

  std::mutex mutex_;
  std::list<std::pair<Key, std::shared_ptr<Slot>>> slots_;
};

/// The rules for the images need cells that are not much longer than the substrate is thick.
double longest_cell_on(const Substrate& substrate) { return substrate.h ? 30 * *substrate.h : infinity; }

/// A line that stops at a cut misses the energy between its field and that of the line beyond. So it has too
/// little capacitance, and too much inductance.
struct CutCorrection {
  double capacitance = 0;
  double inductance = 0;
};

/// From two straight lines, one twice as long as the other.
CutCorrection correction_for(const CrossSection& cut, const ProblemSettings& settings,
                             const Execution& execution) {
  static Cache<std::pair<Layout, bool>, CutCorrection> cache;
  const double shorter = std::min(8 * (cut.w + 2 * cut.s), largest_extent / 4);
  Layout line{
      .substrate = settings.substrate,
      .nodes = 2,
      .paths = {{.start = Cut{0}, .w = cut.w, .s = cut.s, .steps = {Straight{shorter}}, .finish = Cut{1}}},
      .tolerance = std::max(finest_tolerance, std::min(settings.tolerance, default_tolerance) * 0.5)};
  line.substrate.tand = 0;
  return *cache.get({line, settings.electric_only}, [&] {
    const auto totals = [&](double total_length) {
      line.paths[0].steps = {Straight{total_length}};
      const Chip chip = build_chip(line);
      return line_totals_on(
          chip, build_mesh(chip, {.longest_cell = longest_cell_on(line.substrate)}),
          {.substrate = line.substrate, .tolerance = line.tolerance, .electric_only = settings.electric_only},
          execution.silent());
    };
    const LineTotals once = totals(shorter), twice = totals(2 * shorter);
    return CutCorrection{.capacitance = std::max(0.0, twice.capacitance / 2 - once.capacitance),
                         .inductance = once.inductance - twice.inductance / 2};
  });
}

/// Solves on ever finer meshes, while the highest degrees are not enough.
template <class Solve>
auto on_fine_enough_mesh(const Chip& chip, const Layout& layout, double longest_cell, Solve solve) {
  constexpr int attempts = 3;
  MeshSizes sizes{.longest_cell = std::min(longest_cell, longest_cell_on(layout.substrate)),
                  .fineness = std::max(1.0, std::pow(default_tolerance / layout.tolerance, 0.15))};
  auto best = solve(build_mesh(chip, sizes));
  for (int attempt = 1; attempt < attempts && !best.accuracy.converged &&
                        best.accuracy.unknowns < most_unknowns / 3 && best.accuracy.cells < most_cells / 4;
       ++attempt) {
    sizes.fineness *= 3;
    auto finer = solve(build_mesh(chip, sizes));
    if (finer.accuracy.error > best.accuracy.error) break;
    best = std::move(finer);
  }
  return best;
}

/// Where the widest gaps and the pad between them span a tenth of the wavelength in the substrate, or where
/// the substrate is a quarter of a wavelength thick.
double quasi_static_limit(const Mesh& mesh, const Substrate& substrate) {
  const double span = std::max(10 * (2 * mesh.widest_gap + mesh.widest_island),
                               substrate.back == Backing::metal ? 4 * *substrate.h : 0);
  return c0 / (std::sqrt(substrate.eps_r) * span);
}

}  // namespace

Outline outline(const Layout& layout) { return outline_of(build_chip(layout)); }

std::shared_ptr<const Capacitance> solve_capacitance(const Layout& layout, const Execution& execution) {
  static Cache<Layout, Capacitance> cache;
  return cache.get(layout, [&] {
    const Chip chip = build_chip(layout);
    ProblemSettings settings{
        .substrate = layout.substrate, .tolerance = layout.tolerance, .electric_only = true};
    return on_fine_enough_mesh(chip, layout, infinity, [&](const Mesh& mesh) {
      settings.port_capacitances.clear();
      for (const Terminal& terminal : chip.terminals)
        settings.port_capacitances.push_back(
            terminal.cut ? correction_for(*terminal.cut, settings, execution).capacitance : 0);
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
    const double wavelength = c0 / (highest_frequency * std::sqrt((1 + layout.substrate.eps_r) / 2));
    return on_fine_enough_mesh(chip, layout, wavelength / 6, [&](const Mesh& mesh) {
      std::vector<double> excess_inductances;
      settings.port_capacitances.clear();
      for (const Terminal& terminal : chip.terminals) {
        const CutCorrection correction =
            terminal.cut ? correction_for(*terminal.cut, settings, execution) : CutCorrection{};
        settings.port_capacitances.push_back(correction.capacitance);
        excess_inductances.push_back(correction.inductance);
      }
      Multiport multiport =
          multiport_on(chip, mesh, settings, excess_inductances, highest_frequency, execution);
      multiport.quasi_static_limit =
          std::min(multiport.quasi_static_limit, quasi_static_limit(mesh, layout.substrate));
      return multiport;
    });
  });
}

}  // namespace tlsim::layout
