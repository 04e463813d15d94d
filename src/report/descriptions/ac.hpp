#pragma once

#include "report/descriptions/description.hpp"

namespace tlsim::descriptions {

void fields(auto& field, Is<AcResult> auto& x) {
  field("f", x.f);
  field("values", x.values);
}

inline bool restore(AcResult& x, std::size_t /*ports*/) {
  return !x.f.empty() && std::ranges::all_of(x.values, [&](const AcResult::Curve& curve) {
    return std::visit([](const auto& values) { return values.size(); }, curve.values) == x.f.size();
  });
}

inline Tables tables(const AcResult& result, const View& view) {
  constexpr std::size_t most_rows = 21;
  constexpr std::size_t most_curves = 6;
  const bool is_brief = view.audience == Audience::people;
  Table table{
      "ac", "Voltages and currents: " + span_text(result.f), {frequency("f", "f_hz")}, result.f.size()};
  const auto curves =
      std::span(result.values)
          .first(is_brief ? std::min(most_curves, result.values.size()) : result.values.size());
  for (const AcResult::Curve& curve : curves) {
    if (curve.values.index() == 1)
      table.columns.push_back(number(curve.name, curve.name));
    else
      table.columns.insert(table.columns.end(), {number("Re " + curve.name, curve.name + "_re"),
                                                 number("Im " + curve.name, curve.name + "_im")});
  }
  if (is_brief && (table.rows > most_rows || curves.size() < result.values.size())) {
    table.rows = std::min(table.rows, most_rows);
    table.notes_warn = true;
    table.notes = {fmt::format("Shown are {} of {} points and {} of {} values.", table.rows, result.f.size(),
                               curves.size(), result.values.size())};
  }
  table.row = [&result, curves, rows = table.rows](std::size_t k) {
    const std::size_t point = rows > 1 ? k * (result.f.size() - 1) / (rows - 1) : 0;
    TableRow row{result.f[point]};
    for (const AcResult::Curve& curve : curves) {
      if (const auto* values = std::get_if<0>(&curve.values))
        row.insert(row.end(), {(*values)[point].real(), (*values)[point].imag()});
      else
        row.emplace_back(std::get<1>(curve.values)[point]);
    }
    return row;
  };
  return {table};
}

}  // namespace tlsim::descriptions
