#include "analysis/localised_modes.hpp"

#include <algorithm>

#include "analysis/part_energies.hpp"

namespace tlsim {
namespace {

/// Fewer do not pay for the tables.
constexpr std::size_t fewest_modes = 600;
/// The error that a part's table may add, as a share of the mode's whole energy or loss.
constexpr double energy_tolerance = 1e-9;
/// Below this pivot, a part resonates so nearly by itself that its boundary does not fix its fields.
constexpr double least_part_pivot = 1e-8;

class LocalisedModes {
 public:
  LocalisedModes(ModeAnalyser& analyser, Condensation condensation, Program skeleton, const Window& band,
                 const Execution& execution)
      : analyser_(analyser),
        execution_(execution),
        tables_(std::move(condensation), band, {.execution = execution}),
        skeleton_(std::move(skeleton)),
        scratch_(execution.threads, std::vector<Complex>(analyser.equations.size())) {}

  /// Analyses a few of them, with every part solved.
  bool seem_localised(std::span<const std::size_t> modes) {
    std::array<std::size_t, 8> sample{};
    for (std::size_t k = 0; k < sample.size(); ++k)
      sample[k] = modes[(2 * k + 1) * modes.size() / (2 * sample.size())];
    analyse_in_runs(sample, sample.size() / 2);
    return 2 * std::ranges::count_if(sample,
                                     [&](std::size_t k) { return is_localised(analyser_.poles[k]); }) >
           std::ssize(sample);
  }

  /// The modes are given by rising frequency.
  void analyse(std::span<const std::size_t> modes) {
    const std::size_t widest = std::ranges::max_element(parts_, {}, [](const auto& part) {
                                 return part.boundary.size();
                               })->boundary.size();
    if (modes.size() < PartEnergy::price(widest)) return;
    const double low = frequency(modes.front()).real();
    const Window window{low, std::max(frequency(modes.back()).real(), 1.001 * low)};
    // An energy is the square of a field, and so turns twice as fast.
    if (window.width() > std::min(Window::widest(2 * tables_.condensation().longest_delay()), low)) {
      const auto upper = std::ranges::partition_point(
          modes, [&](std::size_t k) { return frequency(k).real() < window.middle(); });
      if (upper == modes.end()) return;
      analyse({modes.begin(), upper});
      analyse({upper, modes.end()});
      return;
    }
    make_tables(modes, window);
    constexpr std::size_t while_a_table_is_in_the_cache = 32;
    analyse_in_runs(modes, while_a_table_is_in_the_cache);
  }

 private:
  /// A mode whose fields are known on the skeleton.
  struct Outline {
    std::vector<Complex> skeleton;            ///< empty if they are not to be trusted
    std::vector<PartEnergy::Estimate> parts;  ///< empty without tables
  };

  Complex frequency(std::size_t k) const { return analyser_.zeros[k].f; }
  std::vector<Complex> frequencies_of(std::span<const std::size_t> modes) const {
    std::vector<Complex> frequencies(modes.size());
    std::ranges::transform(modes, frequencies.begin(), [&](std::size_t k) { return frequency(k); });
    return frequencies;
  }

  void make_tables(std::span<const std::size_t> modes, const Window& window) {
    std::vector<Complex> frequencies = frequencies_of(modes);
    tables_.prepare(frequencies, PartTables::fine);
    // A few broad modes must not spoil the table for the others.
    const auto typical = frequencies.begin() + std::ssize(frequencies) * 9 / 10;
    std::ranges::nth_element(frequencies, typical, {}, [](Complex f) { return f.imag(); });
    const Strip strip{window, std::max(typical->imag(), 1e-9 * window.low)};
    window_ = window;
    energies_.assign(parts_.size(), std::nullopt);
    parallel_for(parts_.size(), execution_.threads, [&](std::size_t number, unsigned worker) {
      execution_.advance(0);
      energies_[number].emplace(analyser_.network, analyser_.equations, parts_[number], strip,
                                scratch_[worker]);
    });
  }

  /// One step of inverse iteration on the skeleton, and what follows from it for each part.
  std::vector<Outline> outlines_at(std::span<const Complex> frequencies) const {
    std::vector<Outline> outlines(frequencies.size());
    const PartTables::Values values = tables_.at(frequencies, PartTables::fine);
    replay(
        skeleton_, frequencies.size(), [&](std::size_t k) { return frequencies[k]; },
        {.execution = execution_.serial(), .inputs = values.inputs},
        [&](std::size_t k, const Lane& lane, unsigned /*worker*/) {
          const PartTables::Point& parts = values.points[k];
          if (std::max(lane.growth(), parts.growth) >= most_growth_for_modes ||
              parts.shrinkage < least_part_pivot)
            return;
          outlines[k].skeleton.assign(lane.outputs().begin(), lane.outputs().end());
          outlines[k].parts.reserve(parts_.size());
        });
    std::vector<Complex> real_parts;
    for (const Complex f : frequencies) real_parts.emplace_back(f.real());
    constexpr std::size_t lanes = Interpolation::most_points;
    std::vector<Interpolation> interpolations((real_parts.size() + lanes - 1) / lanes);
    for (std::size_t k = 0; k < real_parts.size(); k += lanes)
      interpolations[k / lanes].place(
          window_, std::span(real_parts).subspan(k, std::min(lanes, real_parts.size() - k)));
    std::vector<Complex> boundary;
    for (std::size_t number = 0; number < energies_.size(); ++number) {
      const PartEnergy& energy = *energies_[number];
      for (Interpolation& interpolation : interpolations) interpolation.evaluate(energy.interpolant());
      for (std::size_t k = 0; k < outlines.size(); ++k) {
        if (outlines[k].skeleton.empty()) continue;
        boundary.clear();
        for (const Index unknown : parts_[number].boundary) boundary.push_back(outlines[k].skeleton[unknown]);
        outlines[k].parts.push_back(
            energy.estimate(interpolations[k / lanes][k % lanes], frequencies[k].imag(), boundary));
      }
    }
    return outlines;
  }

  void analyse_in_runs(std::span<const std::size_t> modes, std::size_t length) {
    parallel_for((modes.size() + length - 1) / length, execution_.threads,
                 [&](std::size_t number, unsigned worker) {
                   const std::span run =
                       modes.subspan(number * length, std::min(length, modes.size() - number * length));
                   const std::vector<Outline> outlines = outlines_at(frequencies_of(run));
                   for (std::size_t k = 0; k < run.size(); ++k) {
                     if (!outlines[k].skeleton.empty()) complete(run[k], outlines[k], scratch_[worker]);
                     execution_.advance(analyser_.is_confirmed(run[k]) ? 1 : 0);
                   }
                 });
  }

  /// Solves the parts that may hold a share to be named, and those whose table is not exact enough.
  void complete(std::size_t mode, const Outline& outline, std::span<Complex> x) const {
    const Condensation& condensation = tables_.condensation();
    for (std::size_t k = 0; k < outline.skeleton.size(); ++k)
      x[condensation.skeleton_unknowns[k]] = outline.skeleton[k];
    double least_stored = 0;
    double least_lost = 0;
    for (const PartEnergy::Estimate& part : outline.parts) {
      least_stored += std::fmax(part.sum.stored - part.stored_error, 0);
      least_lost += std::fmax(part.sum.losses.total() - part.loss_error, 0);
    }
    const auto suffices = [&](const PartEnergy::Estimate& part) {
      return part.most_in_one_element < least_named_share * least_stored &&
             part.stored_error <= energy_tolerance * least_stored &&
             part.loss_error <= energy_tolerance * least_lost;
    };
    std::vector<Index> elements = condensation.skeleton_elements;
    EnergySum rest;
    bool is_sound = true;
    for (std::size_t number = 0; number < parts_.size(); ++number) {
      if (!outline.parts.empty() && suffices(outline.parts[number])) {
        rest.stored += outline.parts[number].sum.stored;
        rest.losses += outline.parts[number].sum.losses;
        continue;
      }
      const Condensation::Part& part = parts_[number];
      elements.insert(elements.end(), part.elements.begin(), part.elements.end());
      replay(
          part.program, 1, [&](std::size_t) { return frequency(mode); }, {.execution = execution_.serial()},
          [&](std::size_t, const Lane& lane, unsigned /*worker*/) {
            is_sound &= lane.growth() < most_growth_for_modes;
            fill_interior(part, lane.outputs(), x);
          });
    }
    if (is_sound) analyser_.analyse(mode, x, elements, rest);
  }

  ModeAnalyser& analyser_;
  Execution execution_;
  PartTables tables_;
  std::span<const Condensation::Part> parts_ = tables_.condensation().parts;
  Program skeleton_;
  Window window_;
  std::vector<std::optional<PartEnergy>> energies_;  // of each part, in that window
  std::vector<std::vector<Complex>> scratch_;        // an x for each thread
};

}  // namespace

void analyse_localised_modes(ModeAnalyser& analyser, std::vector<std::size_t> simple,
                             const Execution& execution) {
  if (simple.size() < fewest_modes) return;
  const auto frequency = [&](std::size_t k) { return analyser.zeros[k].f.real(); };
  std::ranges::stable_sort(simple, {}, frequency);
  const double typical = frequency(simple[simple.size() / 2]);
  // Parts with a few modes each have short delays, so that few windows cover the band.
  const std::size_t entries = analyser.equations.entries.size();
  const std::size_t part_entries = std::max<std::size_t>(
      500, std::min(5 * entries / simple.size(), static_cast<std::size_t>(2 * std::sqrt(entries))));
  std::optional<Condensation> condensation =
      condense(analyser.equations, {part_entries, typical, true}, execution);
  if (!condensation) return;
  Compiled skeleton = compile_inverse_iteration(condensation->skeleton, typical);
  if (skeleton.status != Compiled::Status::ready) return;
  const Window band{0.999 * frequency(simple.front()), 1.001 * frequency(simple.back())};
  LocalisedModes modes(analyser, std::move(*condensation), std::move(skeleton.program), band, execution);
  if (!modes.seem_localised(simple)) return;
  std::erase_if(simple, [&](std::size_t k) { return analyser.is_confirmed(k); });
  modes.analyse(simple);
}

}  // namespace tlsim
