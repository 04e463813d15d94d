#pragma once

#include "report/descriptions/poles.hpp"

namespace tlsim::descriptions {

void fields(auto& field, Is<KerrResult> auto& x) {
  fields(field, x.modes);
  field("junctions", x.junctions);
  field("participation", x.participation);
  field("lifetimes", x.lifetimes);
  field("chi", x.chi);
  field.added("f_dressed", x.f_dressed);
  field.added("chi_dressed", x.chi_dressed);
}

/// A dressed value that is null or missing is unknown.
inline bool restore(KerrResult& x, std::size_t ports) {
  const std::size_t modes = x.modes.poles.size();
  if (x.f_dressed.empty()) x.f_dressed.assign(modes, not_a_number);
  if (x.chi_dressed.size() == 0) x.chi_dressed = x.chi.map([](double) { return not_a_number; });
  for (std::vector<double>* values : {&x.f_dressed, &x.chi_dressed.entries()})
    std::ranges::replace(*values, infinity, not_a_number);
  const auto sizes = {x.participation.size(), x.lifetimes.size(), x.chi.size(), x.f_dressed.size(),
                      x.chi_dressed.size()};
  return restore(x.modes, ports) && std::ranges::count(sizes, modes) == std::ssize(sizes) &&
         std::ranges::all_of(x.participation,
                             [&](const auto& row) { return row.size() == x.junctions.size(); });
}

/// People get the dressed values first. In CSV they follow the first-order ones.
inline Tables tables(const KerrResult& result, const View& view) {
  constexpr std::size_t few = 6;
  const std::vector<Pole>& poles = result.modes.poles;
  const std::size_t chi_columns = view.audience == Audience::programs ? poles.size() : 0;
  const auto known = [](double value) { return std::isnan(value) ? TableCell() : TableCell(value); };
  Table modes{"kerr",
              "Modes and anharmonicities " + band_text(result.modes),
              {count("#", "mode"), quantity("dressed f", "", "Hz", 7), quantity("anharmonicity", "", "Hz", 4),
               frequency("linear f", "f_hz"), number("Q", "q"), quantity("lifetime", "lifetime_s", "s", 4),
               quantity("first-order α", "anharmonicity_hz", "Hz")}};
  for (const std::string& junction : result.junctions)
    modes.columns.push_back(
        percent(result.junctions.size() <= few ? "in " + junction : "", "participation_" + junction));
  for (std::size_t n = 0; n < chi_columns; ++n)
    modes.columns.push_back(number("", fmt::format("chi_{}_hz", n + 1)));
  modes.columns.insert(modes.columns.end(), {detail(text("energy in", "")), number("", "f_dressed_hz"),
                                             number("", "anharmonicity_dressed_hz")});
  for (std::size_t n = 0; n < chi_columns; ++n)
    modes.columns.push_back(number("", fmt::format("chi_dressed_{}_hz", n + 1)));

  std::vector<TableRow> rows;
  std::vector<TableRow> pairs;
  for (std::size_t m = 0; m < poles.size(); ++m) {
    const TableCell f = known(result.f_dressed[m]);
    const TableCell anharmonicity = known(result.chi_dressed(m, m));
    TableRow& row = rows.emplace_back(TableRow{whole(m + 1), f, anharmonicity, poles[m].f, poles[m].q,
                                               result.lifetimes[m], result.chi(m, m)});
    row.insert(row.end(), result.participation[m].begin(), result.participation[m].end());
    for (std::size_t n = 0; n < chi_columns; ++n) row.emplace_back(result.chi(m, n));
    row.insert(row.end(), {places_text(poles[m]), f, anharmonicity});
    for (std::size_t n = 0; n < chi_columns; ++n) row.push_back(known(result.chi_dressed(m, n)));
    for (std::size_t n = m + 1; n < poles.size(); ++n)
      if (poles.size() <= few ||
          (std::isnan(result.f_dressed[m]) ? result.chi(m, n) >= 1 : !std::isnan(result.chi_dressed(m, n))))
        pairs.push_back({whole(m + 1), whole(n + 1), known(result.chi_dressed(m, n)), result.chi(m, n)});
  }
  modes.set_rows(std::move(rows));
  modes.joined_as = "exact";
  modes.notes = {count_text(result.modes)};
  modes.notes_warn = !result.modes.complete;
  if (view.audience == Audience::programs || pairs.empty())
    return with_losses({modes}, result.kind, result.modes, view);
  Table shifts{"kerr",
               poles.size() <= few ? "Cross-Kerr shifts" : "Cross-Kerr shifts, without the negligible ones",
               {count("mode", ""), count("mode", ""), quantity("χ", "", "Hz", 4),
                quantity("first-order χ", "", "Hz")}};
  shifts.set_rows(std::move(pairs));
  return with_losses({modes, shifts}, result.kind, result.modes, view);
}

}  // namespace tlsim::descriptions
