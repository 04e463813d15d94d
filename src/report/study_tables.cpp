// The tables of what is no analysis: tuning, Monte Carlo statistics and fits.
#include <fmt/core.h>

#include <algorithm>

#include "report/columns.hpp"
#include "report/report_tables.hpp"
#include "support/text.hpp"

namespace tlsim {

using namespace column;

std::vector<Table> tables_of(const TuneResult& tune, Audience audience) {
  Table values{"tune",
               tune.reached ? "Tuned parameters" : "Closest parameters; the targets are NOT reached",
               {text("parameter", "parameter"), number("value", "value", 8)}};
  std::vector<TableRow> rows;
  for (const auto& [name, value] : tune.values) {
    rows.push_back({name, value});
    if (tune.reached) values.notes.push_back(fmt::format(".param {}={}", name, value));
  }
  values.set_rows(std::move(rows));
  if (audience == Audience::programs || tune.targets.empty()) return {values};

  Table targets{"tune",
                "Targets",
                {text("pole in", ""), frequency("wanted f", ""), frequency("f", ""),
                 number("wanted Q ext", "", 8), number("Q ext", "", 8), text("met", "")}};
  std::vector<TableRow> reached;
  reached.reserve(tune.targets.size());
  for (const TuneResult::Target& target : tune.targets)
    reached.push_back({target.home.empty() ? TableCell() : target.home, cell_of(target.wanted_f), target.f,
                       cell_of(target.wanted_q), target.q_ext, target.met ? "yes" : "NO"});
  targets.set_rows(std::move(reached));
  return {values, targets};
}

std::vector<Table> tables_of(const MonteCarloSummary& summary) {
  Table totals{"mc", "Monte Carlo", {count("runs", "runs"), count("failed", "failed")}};
  TableRow row{whole(summary.runs), whole(summary.failed)};
  if (const auto& yield = summary.yield) {
    totals.columns.insert(
        totals.columns.end(),
        {quantity("spacing", "spacing_hz", "Hz"), count("passed", "passed"), percent("yield", "yield"),
         percent("95% from", "yield_low"), percent("to", "yield_high")});
    row.insert(row.end(), {yield->spacing, whole(yield->passed), yield->share, yield->low, yield->high});
  }
  totals.set_rows({row});
  if (summary.resonators.empty()) return {totals};

  Table resonators{
      "mc_resonators",
      "Scatter of each resonator",
      {count("#", "resonator"), text("lives in", "element"), frequency("nominal f", "nominal_f_hz"),
       frequency("mean f", "f_mean_hz"), quantity("σ f", "f_std_hz", "Hz", 4), number("mean Q", "q_mean"),
       number("σ Q", "q_std", 4), count("found in", "found"),
       count(summary.yield ? "collisions" : "", "collisions")},
      summary.resonators.size()};
  resonators.row = [&summary](std::size_t k) {
    const ResonatorStatistics& r = summary.resonators[k];
    const auto known = [&](double value) { return r.found > 0 ? TableCell(value) : TableCell(); };
    return TableRow{whole(k + 1),    r.element,      r.nominal_f,    known(r.f_mean),    known(r.f_std),
                    known(r.q_mean), known(r.q_std), whole(r.found), whole(r.collisions)};
  };
  resonators.notes_warn = summary.lost_resonators();
  if (resonators.notes_warn)
    resonators.notes = {
        "Some resonators were not found in every run. If they left the band, widen it: they cannot collide "
        "outside it."};
  if (summary.collisions.empty()) return {totals, resonators};

  constexpr std::size_t most_pairs = 20;
  Table pairs{"mc_collisions",
              "Most frequent collisions",
              {text("resonator", "first"), text("with", "second"), count("runs", "runs")},
              std::min(most_pairs, summary.collisions.size())};
  pairs.row = [&summary](std::size_t k) {
    const auto name = [&](std::size_t resonator) {
      return fmt::format("{} ({})", resonator + 1, summary.resonators[resonator].element);
    };
    return TableRow{name(summary.collisions[k].first), name(summary.collisions[k].second),
                    whole(summary.collisions[k].runs)};
  };
  return {totals, resonators, pairs};
}

std::vector<Table> tables_of(const FitResult& fit) {
  Table table{"fit", "Fitted resonances, with standard errors", {count("#", "resonance")}};
  std::vector<TableRow> rows;
  for (std::size_t k = 0; k < fit.resonances.size(); ++k) rows.push_back({whole(k + 1)});
  const auto add = [&](Column column, const auto member) {
    const auto estimate_of = [&](const Resonance& resonance) {
      return std::optional<Estimate>(resonance.*member);
    };
    if (std::ranges::none_of(fit.resonances,
                             [&](const Resonance& resonance) { return estimate_of(resonance).has_value(); }))
      return;
    table.columns.insert(table.columns.end(),
                         {column, {"±", column.key + "_err", column.style, column.unit, 2}});
    for (std::size_t k = 0; k < rows.size(); ++k) {
      const std::optional<Estimate> estimate = estimate_of(fit.resonances[k]);
      rows[k].push_back(estimate ? TableCell(estimate->value) : TableCell());
      rows[k].push_back(estimate && std::isfinite(estimate->error) ? TableCell(estimate->error)
                                                                   : TableCell());
    }
  };
  add(frequency("f", "f_hz"), &Resonance::f);
  add(number("Q", "q"), &Resonance::q);
  add(number("Q ext", "q_ext"), &Resonance::q_ext);
  add(number("Q int", "q_int"), &Resonance::q_int);
  add(number("φ", "phi", 4, "rad"), &Resonance::phi);
  add(quantity("delay", "delay_s", "s", 5), &Resonance::delay);
  table.columns.push_back(text("trusted", "trusted"));
  for (std::size_t k = 0; k < rows.size(); ++k) {
    rows[k].emplace_back(fit.resonances[k].doubt == FitDoubt::none ? "yes" : "NO");
    if (const auto& bound = fit.resonances[k].q_int_at_least; bound && table.notes.size() < 10)
      table.notes.push_back(
          fmt::format("Resonance {} shows no internal loss: Q int is at least {:.3g}.", k + 1, *bound));
  }
  if (rows.empty()) table.notes = {"No resonance was found."};
  table.set_rows(std::move(rows));
  return {table};
}

}  // namespace tlsim
