#include "study/study.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "analysis/analyses.hpp"
#include "study/tune/tune.hpp"
#include "support/text.hpp"

namespace tlsim {
namespace {

Analysis run_command(const Subject& subject, const Command& command) {
  return std::visit(
      [&](const auto& request) {
        Remarks remarks;
        using Kind = decltype(analyse(subject, request, remarks));
        try {
          Result result = analyse(subject, request, remarks);
          return Analysis{std::move(result), std::move(remarks)};
        } catch (const SolverError& error) {
          remarks.push_back({Severity::error, error.what()});
          return Analysis{NoResult{std::string(Kind::kind)}, std::move(remarks)};
        } catch (const DiagnosticError&) {
          throw;
        } catch (const InputError& error) {
          throw DiagnosticError(command.place, error.what());
        }
      },
      command.request);
}

/// The middle of the first band that the netlist looks at.
double usual_frequency(const Design& design) {
  for (const Command& command : design.commands) {
    const double middle = std::visit(
        [](const auto& request) {
          if constexpr (requires { request.band; }) return (request.band.low + request.band.high) / 2;
          if constexpr (requires { request.grid; }) return (request.grid.low + request.grid.high) / 2;
          return 0.0;
        },
        command.request);
    if (middle > 0) return middle;
  }
  constexpr double typical_resonator = 6e9;
  return typical_resonator;
}

/// What the random runs of one step start from.
struct Nominal {
  Variation variation;  ///< with the stepped and the tuned values
  std::size_t active_elements = 0;
};

class Study {
 public:
  Study(const Netlist& netlist, const Design& design, const StudyOptions& options, Diagnostics& diagnostics)
      : netlist_(netlist), written_(design), options_(options), diagnostics_(diagnostics) {}

  Report run() && {
    Report report{netlist_.title(), {}, written_.monte_carlo, options_.shard, {}, {}};
    for (const StepRequest& step : written_.steps) report.stepped.push_back(step.name);
    const auto total = static_cast<std::size_t>(written_.runs());
    const std::size_t draws = written_.monte_carlo ? written_.monte_carlo->runs : 1;
    if (report.shard) {
      report.shard->total_runs = total;
      report.shard->netlist = netlist_.fingerprint();
    }
    std::vector<std::size_t> numbers;
    std::vector<std::size_t> points;
    for (std::size_t number = 0; number < total; ++number) {
      if (report.shard && !report.shard->holds(number)) continue;
      numbers.push_back(number);
      if (points.empty() || points.back() != number / draws) points.push_back(number / draws);
    }

    std::vector<Nominal> nominal(points.size());
    std::vector<Run> runs =
        in_parallel(points.size(), [&](std::size_t k, const Execution& execution, Diagnostics& heard) {
          return nominal_run(points[k], nominal[k], execution, heard);
        });
    if (!written_.monte_carlo || options_.check_only) {
      report.runs = std::move(runs);
      return report;
    }

    report.runs =
        in_parallel(numbers.size(), [&](std::size_t k, const Execution& execution, Diagnostics& /*heard*/) {
          const auto point =
              static_cast<std::size_t>(std::ranges::lower_bound(points, numbers[k] / draws) - points.begin());
          if (runs[point].tune && !runs[point].tune->reached)
            return Run{numbers[k], {}, 0, {}, {}, {}, "the nominal design missed its tuning"};
          return random_run(numbers[k], nominal[point], execution);
        });
    for (Run& run : runs) report.summaries.emplace_back().nominal = std::move(run);
    if (!report.shard) summarise_monte_carlo(report);
    return report;
  }

 private:
  /// Many runs take one thread each. Few take turns with all threads.
  template <class Work>
  std::vector<Run> in_parallel(std::size_t count, Work work) {
    const Execution& whole = options_.execution;
    const bool many = count >= std::max(2U, whole.threads);
    if (count > 1) whole.begin("runs", count);
    std::vector<Run> runs(count);
    std::vector<std::vector<Diagnostic>> messages(count);
    parallel_for(count, many ? whole.threads : 1, [&](std::size_t k, unsigned /*worker*/) {
      Diagnostics heard;
      runs[k] = work(k, many ? Execution{} : count > 1 ? whole.silent() : whole, heard);
      messages[k] = heard.all();
      if (count > 1) whole.advance();
    });
    for (const auto& of_run : messages)
      for (const Diagnostic& message : of_run) diagnostics_.add(message);
    return runs;
  }

  Rebuild rebuild_from(const Variation& variation) const {
    return [this, &variation](const Variation& further) {
      Variation both = further;
      both.parameters.insert(variation.parameters.begin(), variation.parameters.end());
      both.random = variation.random;
      both.circuit_only = true;
      Diagnostics unheard;
      return build_design(netlist_, both, unheard).network;
    };
  }

  Run analysed(std::size_t number, const Design& design, const Variation& variation,
               const Execution& execution) const {
    const Equations equations = design.network.assemble();
    Run run{number, design.parameters, equations.size(), design.network.ports, {}, {}, {}};
    const Subject subject{design.network, equations, execution, rebuild_from(variation),
                          options_.with_profiles && written_.runs() == 1};
    for (const Command& command : design.commands) {
      run.analyses.push_back(run_command(subject, command));
      if (!design.trusted)
        run.analyses.back().remarks.push_back(
            {Severity::error, "a cross-section did not reach its accuracy"});
    }
    for (std::size_t k = 0; k < run.analyses.size(); ++k) {
      const auto* request = std::get_if<SweepRequest>(&design.commands[k].request);
      const auto* sweep = std::get_if<SweepResult>(&run.analyses[k].result);
      if (sweep == nullptr || request->grid.spacing == Grid::Spacing::automatic) continue;
      for (const Analysis& other : run.analyses)
        if (const auto* poles = std::get_if<PolesResult>(&other.result);
            poles != nullptr && run.analyses[k].remarks.empty())
          if (auto hint = missed_resonances(*sweep, *poles))
            run.analyses[k].remarks.push_back(std::move(*hint));
    }
    return run;
  }

  /// At one point of the steps. It fills in `nominal`.
  Run nominal_run(std::size_t point, Nominal& nominal, const Execution& execution, Diagnostics& heard) const {
    std::vector<std::string> assignments;
    std::size_t rest = point;
    for (auto step = written_.steps.rbegin(); step != written_.steps.rend();
         rest /= step->values.size(), ++step) {
      const double value = step->values[rest % step->values.size()];
      nominal.variation.parameters[lower(step->name)] = value;
      assignments.insert(assignments.begin(), fmt::format("{} = {:g}", step->name, value));
    }
    try {
      return tuned_run(point, nominal, execution, heard);
    } catch (const DiagnosticError& error) {
      if (assignments.empty()) throw;
      throw error.with_note("in the step with " + listed(assignments));
    }
  }

  /// The cards that lay out the runs are read once, so their own values must not change from run to run.
  Design build_run(const Variation& variation, Diagnostics& heard) const {
    Design design = build_design(netlist_, variation, heard);
    const char* const message = "the values of this card must not depend on a stepped or tuned parameter";
    for (std::size_t k = 0; k < written_.steps.size(); ++k)
      if (k >= design.steps.size() || design.steps[k].values != written_.steps[k].values)
        throw DiagnosticError(written_.steps[k].place, message);
    if (design.monte_carlo != written_.monte_carlo)
      throw DiagnosticError(written_.monte_carlo_place, message);
    return design;
  }

  Run tuned_run(std::size_t point, Nominal& nominal, const Execution& execution, Diagnostics& heard) const {
    Variation& variation = nominal.variation;
    std::optional<Design> rebuilt;
    if (!variation.parameters.empty()) rebuilt = build_run(variation, heard);
    const Design& design = rebuilt ? *rebuilt : written_;
    nominal.active_elements = count_active(design.network);
    if (options_.check_only) return {};
    if (design.tunes.empty()) return analysed(point, design, variation, execution);

    TuneResult tuning = tune(design.tunes, rebuild_from(variation), usual_frequency(design), execution);
    for (const auto& [name, value] : tuning.values) variation.parameters[lower(name)] = value;
    Design tuned = build_run(variation, heard);
    if (!tuning.reached) tuned.commands.clear();
    Run run = analysed(point, tuned, variation, execution);
    run.tune = std::move(tuning);
    return run;
  }

  Run random_run(std::size_t number, const Nominal& nominal, const Execution& execution) const {
    Variation variation = nominal.variation;
    // Each point of the steps meets the same scatter, so that they can be compared.
    variation.random = RandomKey(written_.monte_carlo->seed).with(number % written_.monte_carlo->runs);
    Run failed{number, {}, 0, {}, {}, {}, {}};
    try {
      Diagnostics unheard;
      const Design design = build_design(netlist_, variation, unheard);
      if (count_active(design.network) <= nominal.active_elements)
        return analysed(number, design, variation, execution);
      failed.error = "the scatter made an element's value negative";
    } catch (const DiagnosticError& error) {
      failed.error = error.cause();
    } catch (const SolverError& error) {
      failed.error = error.what();
    }
    return failed;
  }

  const Netlist& netlist_;
  const Design& written_;
  const StudyOptions& options_;
  Diagnostics& diagnostics_;
};

}  // namespace

Report run_study(const Netlist& netlist, const Design& design, const StudyOptions& options,
                 Diagnostics& diagnostics) {
  return Study(netlist, design, options, diagnostics).run();
}

}  // namespace tlsim
