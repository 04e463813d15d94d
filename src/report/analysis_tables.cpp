#include <fmt/core.h>

#include <algorithm>

#include "report/columns.hpp"
#include "report/report_tables.hpp"
#include "support/text.hpp"

namespace tlsim {
namespace {

using Tables = std::vector<Table>;
using namespace column;

struct View {
  const Run& run;
  Audience audience;
};

std::string span_text(std::span<const double> f) {
  if (f.size() == 1) return "1 point at " + with_unit(f[0], "Hz", 10);
  return fmt::format("{} points from {} to {}", f.size(), with_unit(f.front(), "Hz", 10),
                     with_unit(f.back(), "Hz", 10));
}

std::string entry_name(char letter, std::size_t row, std::size_t column, std::size_t size) {
  return fmt::format("{}{}{}{}", letter, row + 1, size > 9 ? "_" : "", column + 1);
}

Tables describe(const SweepResult& sweep, const View& view) {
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
      if (power(point) < power(lowest)) lowest = point;
      if (power(point) > power(highest)) highest = point;
    }
    rows.push_back({entry_name('S', k % ports, k / ports, ports), decibels(lowest), sweep.f[lowest],
                    decibels(highest), sweep.f[highest]});
  }
  table.set_rows(std::move(rows));
  return {table};
}

std::string places_text(const Pole& pole) {
  std::string places;
  for (const Share& place : std::span(pole.where).first(std::min<std::size_t>(3, pole.where.size())))
    places += fmt::format("{}{} {:.0f}%", places.empty() ? "" : ", ", place.element, 100 * place.share);
  return places;
}

std::string band_text(const PolesResult& result) {
  return fmt::format("from {} to {} with Q ≥ {:g}", with_unit(result.band.low, "Hz", 10),
                     with_unit(result.band.high, "Hz", 10), result.band.least_q);
}

std::string count_text(const PolesResult& result) {
  return fmt::format("{} found; {}.", result.poles.empty() ? "None" : std::to_string(result.poles.size()),
                     result.complete ? "the count is confirmed" : "the count is NOT confirmed");
}

Tables describe(const PolesResult& result, const View& view) {
  Table table{
      "poles",
      "Poles " + band_text(result),
      {count("#", "pole"), frequency("f", "f_hz"), number("", "f_imag_hz"), number("Q", "q"),
       number("Q ext", "q_ext"), number("Q int", "q_int"), quantity("linewidth", "linewidth_hz", "Hz", 4)}};
  const std::vector<PortInfo>& ports = view.run.ports;
  const bool shows_ports = ports.size() > 1 && ports.size() <= 4;
  for (std::size_t k = 0; k < ports.size(); ++k)
    table.columns.push_back(quantity(shows_ports ? "into " + ports[k].name : "",
                                     fmt::format("linewidth_port{}_hz", k + 1), "Hz", 4));
  table.columns.insert(table.columns.end(),
                       {text("energy in", ""), text("", "element"), number("", "share")});
  table.rows = result.poles.size();
  table.row = [&result](std::size_t k) {
    const Pole& pole = result.poles[k];
    TableRow row{whole(k + 1), pole.f, pole.f_imag, pole.q, pole.q_ext, pole.q_int, pole.linewidth};
    row.insert(row.end(), pole.port_linewidths.begin(), pole.port_linewidths.end());
    const Share fullest = pole.where.empty() ? Share{} : pole.where[0];
    row.insert(row.end(), {places_text(pole), fullest.element, fullest.share});
    return row;
  };
  table.notes = {count_text(result)};
  table.notes_warn = !result.complete;
  return {table};
}

/// People get the dressed values first. In CSV they follow the first-order ones.
Tables describe(const KerrResult& result, const View& view) {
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
  for (std::size_t n = 0; n < chi_columns; ++n) modes.columns.push_back(number("", fmt::format("chi_{}_hz", n + 1)));
  modes.columns.insert(modes.columns.end(),
                       {text("energy in", ""), number("", "f_dressed_hz"), number("", "anharmonicity_dressed_hz")});
  for (std::size_t n = 0; n < chi_columns; ++n)
    modes.columns.push_back(number("", fmt::format("chi_dressed_{}_hz", n + 1)));

  std::vector<TableRow> rows;
  std::vector<TableRow> pairs;
  for (std::size_t m = 0; m < poles.size(); ++m) {
    const TableCell f = known(result.f_dressed[m]);
    const TableCell anharmonicity = known(result.chi_dressed(m, m));
    TableRow& row = rows.emplace_back(
        TableRow{whole(m + 1), f, anharmonicity, poles[m].f, poles[m].q, result.lifetimes[m], result.chi(m, m)});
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
  modes.notes = {count_text(result.modes)};
  modes.notes_warn = !result.modes.complete;
  if (view.audience == Audience::programs || pairs.empty()) return {modes};
  Table shifts{"kerr",
               poles.size() <= few ? "Cross-Kerr shifts" : "Cross-Kerr shifts, without the negligible ones",
               {count("mode", ""), count("mode", ""), quantity("χ", "", "Hz", 4), quantity("first-order χ", "", "Hz")}};
  shifts.set_rows(std::move(pairs));
  return {modes, shifts};
}

/// The term, and its value at the netlist's parameters.
std::pair<std::string, Complex> spelled(const SeriesTerm& term, const ExpandResult& result,
                                        Audience audience) {
  std::pair<std::string, Complex> written{"", term.coefficient};
  for (const auto& [name, power] : term.powers) {
    const auto variable = std::ranges::find(result.variables, name, &ExpandRequest::Variable::name);
    const bool shifted = variable != result.variables.end() && variable->base != 0;
    if (!written.first.empty()) written.first += audience == Audience::people ? " " : "*";
    written.first +=
        shifted && audience == Audience::people
            ? fmt::format("({} {} {:g})", name, variable->base < 0 ? '+' : '-', std::abs(variable->base))
            : name;
    if (power != 1) written.first += fmt::format("^{}", power);
    if (variable != result.variables.end()) written.second *= std::pow(variable->own - variable->base, power);
  }
  return written;
}

Tables describe(const ExpandResult& result, const View& view) {
  std::vector<std::string> bases;
  for (const auto& variable : result.variables)
    bases.push_back(fmt::format("{} = {:g}", variable.name, variable.base));
  Table sums{"expand",
             fmt::format("Series to order {} about {}", result.order, listed(bases)),
             {count("#", "pole"), frequency("base f", "base_f_hz"), number("", "base_f_imag_hz"),
              frequency("series f", "series_f_hz"), number("series Q", "series_q"),
              frequency("exact f", "exact_f_hz"), number("exact Q", "exact_q"), text("series", "series")}};
  Table terms{"expand_terms",
              "Terms of the series, in Hz",
              {count("#", "pole"), text("term", "term"), number("coefficient", "coefficient_re", 10),
               number("imaginary part", "coefficient_im", 10), quantity("shifts f by", "", "Hz"),
               quantity("Im f by", "", "Hz")}};
  std::vector<TableRow> sum_rows;
  std::vector<TableRow> term_rows;
  for (std::size_t k = 0; k < result.poles.size(); ++k) {
    const PoleSeries& pole = result.poles[k];
    sum_rows.push_back({whole(k + 1), pole.base.real(), pole.base.imag(), pole.series.f, pole.series.q,
                        pole.exact ? TableCell(pole.exact->f) : TableCell(),
                        pole.exact ? TableCell(pole.exact->q) : TableCell(),
                        pole.converges ? "holds" : "is off"});
    for (const SeriesTerm& term : pole.terms) {
      const auto [name, value] = spelled(term, result, view.audience);
      const bool vanishes =
          term.coefficient == 0.0 || (value != 0.0 && std::abs(value) < 1e-15 * std::abs(pole.base) &&
                                      std::abs(term.coefficient) < 1e-3);
      if (!vanishes || view.audience == Audience::programs)
        term_rows.push_back({whole(k + 1), name, term.coefficient.real(), term.coefficient.imag(),
                             value.real(), value.imag()});
    }
  }
  if (!result.complete)
    sums.notes = {"The count of poles at the base values is NOT confirmed."};
  else if (result.poles.empty())
    sums.notes = {"The circuit has no pole in the band at the base values."};
  sums.notes_warn = !result.complete;
  sums.set_rows(std::move(sum_rows));
  terms.set_rows(std::move(term_rows));
  return terms.rows == 0 ? Tables{sums} : Tables{sums, terms};
}

Tables describe(const FormulaResult& result, const View& /*view*/) {
  Table table{"formula",
              fmt::format("Closed form for {}, mode {}", result.coupler, result.mode),
              {number("κ", "kappa"), frequency("f0", "f0_hz"), number("θ", "theta", 6, "rad"),
               number("ψ", "psi", 6, "rad"), frequency("f", "f_hz"), number("Q", "q")}};
  table.set_rows({{result.kappa, result.f0, result.theta, result.psi, result.f, result.q}});
  return {table};
}

Tables describe(const MatrixResult& result, const View& /*view*/) {
  Table table{"matrix",
              fmt::format("M(f) at {}{}: {} unknowns, {} entries", with_unit(result.f.real(), "Hz", 12),
                          result.f.imag() != 0 ? " + j " + with_unit(result.f.imag(), "Hz", 12) : "",
                          result.unknowns.size(), result.entries.size()),
              {count("", "row"), count("", "column"), text("equation", "equation"),
               text("unknown", "unknown"), number("real", "re", 9), number("imaginary", "im", 9)},
              result.entries.size()};
  table.row = [&result](std::size_t k) {
    const auto& [row, column, value] = result.entries[k];
    return TableRow{whole(row),   whole(column), result.equations[row], result.unknowns[column],
                    value.real(), value.imag()};
  };
  table.notes = {result.log_abs_det ? fmt::format("ln |det M| = {:.10g}, arg det M = {:.10g} rad",
                                                  *result.log_abs_det, result.arg_det)
                                    : "det M = 0"};
  return {table};
}

Tables describe(const CrossSectionResult& result, const View& view) {
  const std::size_t n = result.l.size();
  // One row with everything, which is what a table over a stepped parameter needs.
  Table row{"xsection", "Cross-section " + result.model};
  TableRow cells;
  const auto add = [&](Column column, double value, bool shown) {
    if (!shown) column.heading.clear();
    row.columns.push_back(std::move(column));
    cells.emplace_back(value);
  };
  Table pairs{"xsection",
              fmt::format("Matrices of {}", result.model),
              {text("entry", ""), quantity("L", "", "H/m", 9), quantity("C", "", "F/m", 9),
               number("Z", "", 9, "Ω"), number("κ", "", 9)}};
  std::vector<TableRow> pair_rows;
  for (std::size_t i = 0; i < n; ++i) {
    for (std::size_t k = i; k < n; ++k) {
      const std::string place = entry_name('_', i, k, n).substr(1);
      add(number("", "l" + place), result.l(i, k), false);
      add(number("", "c" + place), result.c(i, k), false);
      add(number("", "z" + place), result.z(i, k), false);
      if (i != k) add(number(n == 2 ? "κ" : "κ" + place, "kappa" + place), result.kappa(i, k), n <= 3);
      pair_rows.push_back({place, result.l(i, k), result.c(i, k), result.z(i, k),
                           i != k ? TableCell(result.kappa(i, k)) : TableCell()});
    }
  }
  Table modes{"xsection",
              "Modes of " + result.model,
              {count("mode", ""), number("Z", "", 9, "Ω"), number("eps_eff", "", 9)}};
  std::vector<TableRow> mode_rows;
  const bool kinetic = result.kinetic_fraction &&
                       std::ranges::any_of(*result.kinetic_fraction, [](double share) { return share != 0; });
  for (std::size_t m = 0; m < n; ++m) {
    const std::string of_mode = n == 1 ? "" : fmt::format(" mode {}", m + 1);
    add(number("Z" + of_mode, fmt::format("mode{}_impedance", m + 1), 6, "Ω"), result.mode_impedances[m],
        n <= 3);
    add(number("eps_eff" + of_mode, fmt::format("mode{}_eps_eff", m + 1)), result.mode_eps_eff[m], n <= 3);
    mode_rows.push_back({whole(m + 1), result.mode_impedances[m], result.mode_eps_eff[m]});
  }
  for (std::size_t i = 0; i < n && result.kinetic_fraction; ++i)
    add(percent(n == 1 ? "kinetic fraction" : fmt::format("kinetic fraction {}", i + 1),
                fmt::format("kinetic_fraction{}", i + 1)),
        (*result.kinetic_fraction)[i], kinetic);
  row.set_rows({cells});
  pairs.set_rows(std::move(pair_rows));
  modes.set_rows(std::move(mode_rows));
  if (view.audience == Audience::programs) return {row};
  if (n <= 3) return {row, pairs};
  return kinetic ? Tables{row, pairs, modes} : Tables{pairs, modes};
}

Tables describe(const AcResult& result, const View& view) {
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

Tables describe(const NoResult& result, const View& /*view*/) {
  return {{result.kind, "." + result.kind + " has no result"}};
}

}  // namespace

std::vector<Table> tables_of(const Analysis& analysis, const Run& run, Audience audience) {
  return std::visit([&](const auto& result) { return describe(result, {run, audience}); }, analysis.result);
}

}  // namespace tlsim
