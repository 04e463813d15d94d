#include "netlist/commands.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "support/limits.hpp"
#include "support/text.hpp"

namespace tlsim {
namespace {

double frequency(const Card& card, std::size_t field, std::string_view what) {
  return card.number(*card.plain()[field], what, Range::non_negative).real();
}

/// The plain fields `first` and `first + 1`.
std::pair<double, double> read_span(const Card& card, std::size_t first, bool may_be_one_point) {
  const double low = frequency(card, first, "the lowest frequency");
  const double high = frequency(card, first + 1, "the highest frequency");
  if (high < low || (high == low && !may_be_one_point))
    card.fail(*card.plain()[first + 1],
              fmt::format("the highest frequency, {}, must lie above the lowest, {}", with_unit(high, "Hz"),
                          with_unit(low, "Hz")));
  return {low, high};
}

Band read_band(const Card& card) {
  card.expect_plain(2, 2, "the lowest and the highest frequency", lower(card.name()) + " 4GHz 8GHz");
  const auto [low, high] = read_span(card, 0, false);
  if (high < 100 &&
      std::ranges::all_of(card.plain()[1]->text, [](char c) { return is_digit(c) || c == '.'; }))
    card.warn(*card.plain()[1], fmt::format("this is {}; was its unit forgotten?", with_unit(high, "Hz")));
  const double least_q = card.optional("qmin", Range::positive).value_or(Band{}.least_q).real();
  if (least_q < 0.01) card.fail(*card.find("qmin"), "qmin must be at least 0.01");
  const Band band = Band{low, high, least_q}.clear_of_zero();
  if (band.low != low)
    card.warn(*card.plain()[0],
              fmt::format("the search for poles starts at {}; for lower ones, give a frequency above 0",
                          with_unit(band.low, "Hz")),
              Severity::note);
  return band;
}

Grid read_grid(const Card& card, Grid::Spacing spacing) {
  Grid grid{spacing, static_cast<double>(card.whole_number(*card.plain()[1], "the count of points", 1))};
  std::tie(grid.low, grid.high) = read_span(card, 2, true);
  if (spacing != Grid::Spacing::linear && grid.low == 0)
    card.fail(*card.plain()[2], "a logarithmic sweep cannot start at 0 Hz");
  card.blame(*card.plain()[1], [&] { limits::points.enforce(grid.size()); });
  if (grid.high - grid.low < 4 * epsilon * grid.high * grid.size() &&
      static_cast<double>(grid.frequencies().size()) < grid.size())
    card.warn(*card.plain()[1],
              fmt::format("the span is so narrow that only {} of these points differ in double precision",
                          grid.frequencies().size()));
  return grid;
}

void add(const Card& card, CommandContext& context, Request request) {
  context.build.study.analyses.push_back(std::move(request));
  context.build.places.analyses.push_back(card.place());
}

void read_sweep(const Card& card, CommandContext& context) {
  card.allow_keys({});
  constexpr std::string_view form = ".sp lin 1001 4GHz 8GHz' or '.sp auto 4GHz 8GHz";
  card.expect_plain(3, 5, "a spacing, a count of points and two frequencies", form);
  const auto spacing =
      static_cast<Grid::Spacing>(card.choice(*card.plain()[0], {"lin", "dec", "oct", "auto"}));
  Grid grid{spacing};
  if (spacing == Grid::Spacing::automatic) {
    card.expect_plain(3, 3, "'auto' and two frequencies", form);
    std::tie(grid.low, grid.high) = read_span(card, 1, false);
  } else {
    card.expect_plain(4, 5, "a spacing, a count of points and two frequencies", form);
    grid = read_grid(card, spacing);
  }
  if (card.plain().size() == 5) {
    card.choice(*card.plain()[4], {"0", "1"});
    card.warn(*card.plain()[4], "ngspice's noise flag is ignored: tlsim computes no noise", Severity::note);
  }
  add(card, context, SweepRequest{grid});
}

void read_ac(const Card& card, CommandContext& context) {
  card.allow_keys({});
  card.expect_plain(4, 4, "a spacing, a count of points and two frequencies", ".ac lin 1001 4GHz 8GHz");
  const auto spacing = static_cast<Grid::Spacing>(card.choice(*card.plain()[0], {"lin", "dec", "oct"}));
  Grid grid = read_grid(card, spacing);
  // ngspice stretches the steps of this one kind of sweep, so that it ends on the highest frequency.
  if (spacing == Grid::Spacing::decade && grid.high > grid.low)
    grid.count = std::max(1.0, grid.size() - 1) / std::log10(grid.high / grid.low);
  add(card, context, AcRequest{grid, {}});
}

void read_poles(const Card& card, CommandContext& context) {
  card.allow_keys({"qmin"});
  add(card, context, PolesRequest{read_band(card)});
}

void read_kerr(const Card& card, CommandContext& context) {
  card.allow_keys({"qmin"});
  add(card, context, KerrRequest{read_band(card)});
}

/// Adds the request, with the card's bases and order.
template <class SeriesRequest>
void add_series(const Card& card, CommandContext& context, SeriesRequest request) {
  for (const Field* field : card.keyed()) {
    if (card.find(field->key) != field) card.fail(*field, fmt::format("'{}' is given twice", field->key));
    if (std::is_same_v<SeriesRequest, ExpandRequest> && same_name(field->key, "qmin")) continue;
    if (same_name(field->key, "order")) {
      const long long order = card.whole_number(*field, "the order", 1);
      card.blame(*field, [&] { limits::series_order.enforce(static_cast<double>(order)); });
      request.order = static_cast<int>(order);
      continue;
    }
    const Parameter& parameter = find_parameter(card, *field, card.key(*field), context.top);
    request.bases.push_back({parameter.name, card.number(*field, parameter.name).real()});
  }
  add(card, context, std::move(request));
}

void read_expand(const Card& card, CommandContext& context) {
  add_series(card, context, ExpandRequest{read_band(card)});
}

void read_determinant(const Card& card, CommandContext& context) {
  card.expect_plain(0, 0, "only parameters with their base values", ".determinant kappa=0 order=2");
  add_series(card, context, DeterminantRequest{});
}

void read_formula(const Card& card, CommandContext& context) {
  card.allow_keys({"mode"});
  card.expect_plain(1, 1, "the name of the coupler", ".formula Tc mode=1");
  const Field* mode = card.find("mode");
  const long long number = mode != nullptr ? card.whole_number(*mode, "the mode", 1) : 1;
  if (number > 1'000'000) card.fail(*mode, "the mode must be at most 1000000");
  add(card, context, FormulaRequest{card.word(*card.plain()[0]), static_cast<int>(number)});
}

void read_matrix(const Card& card, CommandContext& context) {
  card.allow_keys({});
  card.expect_plain(1, 2, "a frequency, and perhaps its imaginary part", ".matrix 6GHz");
  const double imaginary =
      card.plain().size() > 1 ? card.number(*card.plain()[1], "the imaginary part").real() : 0;
  add(card, context, MatrixRequest{{frequency(card, 0, "the frequency"), imaginary}});
}

void read_cross_section(const Card& card, CommandContext& context) {
  card.allow_keys({});
  card.expect_plain(1, 1, "the name of a model", ".xsection MODEL");
  add(card, context, context.model(card, *card.plain()[0]));
}

void read_capacitance(const Card& card, CommandContext& context) {
  card.allow_keys({});
  card.expect_plain(1, 1, "the name of an instance of a layout", ".capacitance X1");
  add(card, context, CapacitanceRequest{card.word(*card.plain()[0])});
}

struct CommandKind {
  std::string_view name;
  void (*read)(const Card&, CommandContext&);
};

constexpr std::array<CommandKind, 14> command_kinds{{
    {".sp", read_sweep},
    {".poles", read_poles},
    {".expand", read_expand},
    {".determinant", read_determinant},
    {".formula", read_formula},
    {".matrix", read_matrix},
    {".xsection", read_cross_section},
    {".capacitance", read_capacitance},
    {".ac", read_ac},
    {".print", read_print},
    {".kerr", read_kerr},
    {".step", read_step},
    {".tune", read_tune},
    {".mc", read_monte_carlo},
}};

}  // namespace

const std::vector<std::string>& command_names() {
  static const std::vector<std::string> names = [] {
    std::vector<std::string> all(command_kinds.size());
    std::ranges::transform(command_kinds, all.begin(), &CommandKind::name);
    return all;
  }();
  return names;
}

void read_command(const Card& card, CommandContext& context) {
  std::ranges::find(command_kinds, lower(card.name()), &CommandKind::name)->read(card, context);
}

void finish_commands(CommandContext& context, DiagnosticLog& diagnostics) {
  check_steps(context, diagnostics);
  for (Request& request : context.build.study.analyses)
    if (auto* ac = std::get_if<AcRequest>(&request)) ac->probes = context.probes;
}

const Parameter& find_parameter(const Card& card, const Field& field, const std::string& name,
                                const Scope& top) {
  const auto found = top.parameters.find(lower(name));
  if (found != top.parameters.end()) return found->second;
  const std::string hint = suggestion(name, parameter_names(top));
  card.fail(field, fmt::format("unknown parameter '{}'{}", name,
                               hint.empty() ? "; it needs a .param card at the top level" : hint));
}

}  // namespace tlsim
