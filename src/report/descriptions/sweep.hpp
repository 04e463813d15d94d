#pragma once

#include "report/descriptions/description.hpp"

namespace tlsim::descriptions {

void fields(auto& field, Is<SweepResult> auto& x) {
  field("f", x.f);
  field("s", x.s);
}

inline bool restore(SweepResult& x, std::size_t ports) {
  return !x.f.empty() && ports > 0 && x.s.size == ports && x.s.values.size() == x.f.size() * ports * ports;
}

inline Tables tables(const SweepResult& sweep, const View& view) {
  Table table{"sp", "S-parameters: " + span_text(sweep.f)};
  const std::size_t ports = sweep.s.size;
  if (view.audience == Audience::programs) {
    table.columns = {frequency("", "f_hz")};
    for (std::size_t k = 0; k < ports * ports; ++k)
      for (const char* part : {"_re", "_im"})
        table.columns.push_back(number("", entry_name('s', k / ports, k % ports, ports) + part));
    table.rows = sweep.f.size();
    table.row = [&sweep, ports](std::size_t point) {
      TableRow row;
      row.reserve(1 + 2 * ports * ports);
      row.emplace_back(sweep.f[point]);
      for (const Complex s : std::span(sweep.s.values).subspan(point * ports * ports, ports * ports))
        row.insert(row.end(), {s.real(), s.imag()});
      return row;
    };
    return {table};
  }

  table.columns = {text("entry", ""), number("lowest", "", 4, "dB"), frequency("at", ""),
                   number("highest", "", 4, "dB"), frequency("at", "")};
  constexpr std::size_t most_entries = 8;
  std::vector<TableRow> rows;
  for (std::size_t k = 0; k < std::min(ports <= 2 ? ports * ports : ports, most_entries); ++k) {
    const auto power = [&](std::size_t point) { return std::norm(sweep.s.at(point, k % ports, k / ports)); };
    const auto decibels = [&](std::size_t point) {
      return power(point) > 1e-26 ? TableCell(std::round(1e6 * 10 * std::log10(power(point))) / 1e6)
                                  : TableCell("< -260 dB");
    };
    std::size_t lowest = 0;
    std::size_t highest = 0;
    for (std::size_t point = 1; point < sweep.f.size(); ++point) {
      if (power(point) < power(lowest) || std::isnan(power(lowest))) lowest = point;
      if (power(point) > power(highest) || std::isnan(power(highest))) highest = point;
    }
    rows.push_back({entry_name('S', k % ports, k / ports, ports), decibels(lowest), sweep.f[lowest],
                    decibels(highest), sweep.f[highest]});
  }
  table.set_rows(std::move(rows));
  return {table};
}

}  // namespace tlsim::descriptions
