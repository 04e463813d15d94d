// Vname a b [dc X] [ac MAGNITUDE [DEGREES]] [portnum N z0 Z]
// Iname a b [dc X] [ac MAGNITUDE [DEGREES]]
// Ename a b c d GAIN, and G for a current;  Hname a b Vname GAIN, and F for a current
//
// Waveforms only matter in time.
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <map>

#include "circuit/elements/port.hpp"
#include "circuit/elements/sources.hpp"
#include "netlist/element_card.hpp"
#include "support/text.hpp"

namespace tlsim {
namespace {

/// The values that follow each keyword.
using Clauses = std::map<std::string, std::vector<const Field*>>;

Clauses read_clauses(ElementCard& card) {
  card.allow_keys({"dc", "ac", "portnum", "z0"});
  card.expect_plain(2, SIZE_MAX, "2 nodes", "NAME node node ac 1");
  constexpr std::array keywords{"dc",  "ac",   "portnum", "z0",      "sin",     "sine",    "pulse",   "exp",
                                "pwl", "sffm", "am",      "distof1", "distof2", "trnoise", "trrandom"};
  Clauses clauses;
  std::string clause = "dc";
  const auto begin = [&](const Field& field, std::string keyword) {
    clause = std::move(keyword);
    if (!clauses.try_emplace(clause).second) card.fail(field, fmt::format("'{}' is given twice", clause));
  };
  std::vector<const Field*> fields(card.plain().begin() + 2, card.plain().end());
  fields.insert(fields.end(), card.keyed().begin(), card.keyed().end());
  std::ranges::sort(fields, std::less{}, [](const Field* field) { return field->text.data(); });
  for (const Field* field : fields) {
    if (!field->key.empty()) begin(*field, lower(field->key));
    const bool is_keyword = field->key.empty() && std::ranges::count(keywords, lower(field->head())) > 0 &&
                            (field->kind == Field::Kind::call || field->text == field->head());
    if (is_keyword) begin(*field, lower(field->head()));
    const std::size_t most = clause == "ac"                                            ? 2
                             : clause == "dc" || clause == "portnum" || clause == "z0" ? 1
                                                                                       : SIZE_MAX;
    if (!is_keyword) {
      if (most == SIZE_MAX || clause == "dc")
        card.number(*field, clause, {Range::any, Dimension::current});  // only checked
      clauses[clause].push_back(field);
    } else if (most != SIZE_MAX) {
      for (const Field& item : card.items(*field)) clauses[clause].push_back(&item);
    }
    if (clauses[clause].size() > most) card.fail(*field, fmt::format("'{}' has too many values", clause));
  }
  return clauses;
}

Complex ac_value(const ElementCard& card, const Clauses& clauses, Dimension dimension) {
  const auto found = clauses.find("ac");
  if (found == clauses.end()) return 0;
  const auto& values = found->second;
  const double size = values.empty() ? 1 : card.number(*values[0], "ac", {Range::any, dimension}).real();
  const double degrees = values.size() < 2 ? 0 : card.number(*values[1], "the phase").real();
  return size * std::polar(1.0, degrees * pi / 180);
}

}  // namespace

ElementPointer read_voltage_source(ElementCard& card) {
  Clauses clauses = read_clauses(card);
  const Complex voltage = ac_value(card, clauses, Dimension::other);
  if (!clauses.contains("portnum")) {
    if (clauses.contains("z0")) card.fail("z0 has no meaning without portnum");
    return std::make_shared<IndependentSource>(SourceKind::voltage, card.terminal(0), voltage);
  }
  if (clauses["portnum"].empty() || (clauses.contains("z0") && clauses["z0"].empty()))
    card.fail("a port is written 'Vname node 0 portnum 1 z0 50'");
  const Series z0 =
      clauses["z0"].empty() ? Series(50.0) : card.number(*clauses["z0"][0], "z0", Range::positive);
  // A voltage behind Z0 launches the wave V/(2√Z0).
  auto port = std::make_shared<Port>(card.terminal(0), z0, voltage / (2 * std::sqrt(z0.real())));
  port->demanded_number = card.whole_number(*clauses["portnum"][0], "portnum", 1);
  return port;
}

ElementPointer read_current_source(ElementCard& card) {
  const Clauses clauses = read_clauses(card);
  if (clauses.contains("portnum") || clauses.contains("z0")) card.fail("only a voltage source can be a port");
  return std::make_shared<IndependentSource>(SourceKind::current, card.terminal(0),
                                             ac_value(card, clauses, Dimension::current));
}

ElementPointer read_controlled_source(ElementCard& card) {
  const char letter = lower(card.name()[0]);
  const bool senses_current = letter == 'f' || letter == 'h';
  const std::size_t fields = senses_current ? 4 : 5;
  if (!card.keyed().empty())
    card.fail(*card.keyed()[0], "only linear controlled sources, with a plain gain, are supported");
  for (const Field* field : card.plain())
    if (same_name(field->head(), "poly") && field->kind == Field::Kind::call)
      card.fail(*field, "only linear controlled sources are supported");
  card.expect_plain(
      fields, fields,
      senses_current ? "2 nodes, a voltage source and a linear gain" : "4 nodes and a linear gain",
      senses_current ? "NAME a b Vname GAIN" : "NAME a b c d GAIN");
  const SourceKind kind = letter == 'e' || letter == 'h' ? SourceKind::voltage : SourceKind::current;
  const Terminal output = card.terminal(0);
  const Series gain = card.number(*card.plain().back(), "the gain");
  if (!senses_current) return std::make_shared<ControlledSource>(kind, output, card.terminal(2), gain);
  const Field& sensor = *card.plain()[2];
  return card.blame(
      sensor, [&] { return std::make_shared<ControlledSource>(kind, output, card.element(sensor), gain); });
}

}  // namespace tlsim
