#pragma once

#include "report/descriptions/description.hpp"

namespace tlsim::descriptions {

void fields(auto& field, Is<SweepResult> auto& x) {
  field("f", x.f);
  field("s", x.s);
  field.if_any("y", x.y);
  field.if_any("z", x.z);
}

inline bool restore(SweepResult& x, std::size_t ports) {
  const auto fits = [&](const MatrixSequence& each) {
    return each.size == ports && each.values.size() == x.f.size() * ports * ports;
  };
  return !x.f.empty() && ports > 0 && fits(x.s) && (!x.y || fits(*x.y)) && (!x.z || fits(*x.z));
}

/// The rows and columns that a summary shows: all of a two-port, and else the start of the first column.
inline std::vector<std::pair<std::size_t, std::size_t>> summarised_entries(std::size_t ports) {
  constexpr std::size_t most = 8;
  std::vector<std::pair<std::size_t, std::size_t>> entries(
      std::min(ports <= 2 ? ports * ports : ports, most));
  for (std::size_t k = 0; k < entries.size(); ++k) entries[k] = {k % ports, k / ports};
  return entries;
}

/// Where an entry is smallest, and where it is largest.
inline std::pair<std::size_t, std::size_t> extreme_points(const MatrixSequence& matrices, std::size_t points,
                                                          std::size_t row, std::size_t column) {
  const auto power = [&](std::size_t point) { return std::norm(matrices.at(point, row, column)); };
  std::size_t lowest = 0;
  std::size_t highest = 0;
  for (std::size_t point = 1; point < points; ++point) {
    if (power(point) < power(lowest) || std::isnan(power(lowest))) lowest = point;
    if (power(point) > power(highest) || std::isnan(power(highest))) highest = point;
  }
  return {lowest, highest};
}

/// Of Y or Z.
inline Table extremes_table(const SweepResult& sweep, const MatrixSequence& matrices) {
  const char letter = sweep.y ? 'Y' : 'Z';
  const char* unit = sweep.y ? "S" : "Ω";
  Table table{sweep.y ? "y" : "z",
              fmt::format("{}-parameters, by their size", letter),
              {text("entry", ""), quantity("lowest", "", unit), frequency("at", ""),
               quantity("highest", "", unit), frequency("at", "")}};
  std::vector<TableRow> rows;
  for (const auto& [row, column] : summarised_entries(matrices.size)) {
    const auto [lowest, highest] = extreme_points(matrices, sweep.f.size(), row, column);
    rows.push_back({entry_name(letter, row, column, matrices.size),
                    std::abs(matrices.at(lowest, row, column)), sweep.f[lowest],
                    std::abs(matrices.at(highest, row, column)), sweep.f[highest]});
  }
  table.set_rows(std::move(rows));
  return table;
}

inline Tables tables(const SweepResult& sweep, const View& view) {
  Table table{"sp", "S-parameters: " + span_text(sweep.f)};
  const std::size_t ports = sweep.s.size;
  const std::optional<MatrixSequence>& other = sweep.y ? sweep.y : sweep.z;
  if (view.audience == Audience::programs) {
    table.columns = {frequency("", "f_hz")};
    for (const char letter : std::string_view(sweep.y ? "sy" : sweep.z ? "sz" : "s"))
      for (std::size_t k = 0; k < ports * ports; ++k)
        for (const char* part : {"_re", "_im"})
          table.columns.push_back(number("", entry_name(letter, k / ports, k % ports, ports) + part));
    table.rows = sweep.f.size();
    table.row = [&sweep, &other, ports](std::size_t point) {
      TableRow row;
      row.reserve(1 + 2 * ports * ports);
      row.emplace_back(sweep.f[point]);
      const auto append = [&](const MatrixSequence& matrices) {
        for (const Complex entry : std::span(matrices.values).subspan(point * ports * ports, ports * ports))
          row.insert(row.end(), {entry.real(), entry.imag()});
      };
      append(sweep.s);
      if (other) append(*other);
      return row;
    };
    return {table};
  }

  table.columns = {text("entry", ""), number("lowest", "", 4, "dB"), frequency("at", ""),
                   number("highest", "", 4, "dB"), frequency("at", "")};
  std::vector<TableRow> rows;
  for (const auto& [row, column] : summarised_entries(ports)) {
    const auto decibels = [](Complex s) {
      return std::norm(s) > 1e-26 ? TableCell(std::round(1e6 * 10 * std::log10(std::norm(s))) / 1e6)
                                  : TableCell("< -260 dB");
    };
    const auto [lowest, highest] = extreme_points(sweep.s, sweep.f.size(), row, column);
    rows.push_back({entry_name('S', row, column, ports), decibels(sweep.s.at(lowest, row, column)),
                    sweep.f[lowest], decibels(sweep.s.at(highest, row, column)), sweep.f[highest]});
  }
  table.set_rows(std::move(rows));
  return other ? Tables{table, extremes_table(sweep, *other)} : Tables{table};
}

}  // namespace tlsim::descriptions
