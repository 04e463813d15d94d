#pragma once

#include "report/descriptions/description.hpp"
#include "tlsim/fit.hpp"

namespace tlsim::descriptions {

void fields(auto& field, Is<Resonance> auto& x) {
  const auto estimate = [&](const std::string& name, const std::optional<Estimate>& known) {
    if (!known) return;
    field(name, known->value);
    field(name + "_err", known->error);
  };
  estimate("f", x.f);
  estimate("q", x.q);
  estimate("q_ext", x.q_ext);
  estimate("q_int", x.q_int);
  field.if_any("q_int_at_least", x.q_int_at_least);
  estimate("phi", x.phi);
  estimate("delay", x.delay);
  field("trusted", x.doubt == FitDoubt::none);
}

void fields(auto& field, Is<FitResult> auto& x) {
  field("resonances", x.resonances);
  field.if_any("remarks", x.remarks);
}

inline Tables tables(const FitResult& fit, const View& /*view*/) {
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

}  // namespace tlsim::descriptions
