// .print ac v(a) vdb(a, b) i(L1) mag(v(a)) V1#branch …
#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "analysis/analyses.hpp"
#include "netlist/commands.hpp"
#include "support/text.hpp"

namespace tlsim {
namespace {

using enum Probe::Part;

/// Each as the ending of v or i, and as a function around them.
struct PartName {
  std::string_view ending;
  std::string_view function;
  Probe::Part part;
};
constexpr std::array<PartName, 7> part_names{{{"", "", whole},
                                              {"m", "mag", magnitude},
                                              {"p", "ph", phase},
                                              {"p", "phase", phase},
                                              {"db", "db", decibels},
                                              {"r", "real", real},
                                              {"i", "imag", imaginary}}};

Probe read_probe(const Card& card, const Field& field) {
  constexpr std::string_view branch = "#branch";
  if (field.kind == Field::Kind::word && lower(field.text).ends_with(branch)) {
    const Field element{Field::Kind::word, {}, field.text.substr(0, field.text.size() - branch.size()), {}};
    return {.name = lower(card.word(field)), .current_of = card.word(element)};
  }
  const std::string head = lower(field.head());
  const std::span<const Field> items = card.items(field);
  for (const PartName& name : part_names) {
    if (field.kind != Field::Kind::call || items.empty()) break;
    if (head == name.function && items.size() == 1) {
      Probe probe = read_probe(card, items[0]);
      if (probe.part != whole) break;
      probe.name = fmt::format("{}({})", head, probe.name);
      probe.part = name.part;
      return probe;
    }
    if (head.empty() || head.substr(1) != name.ending) continue;
    Probe probe{.name = lower(card.word(field)), .part = name.part};
    if (head[0] == 'i' ? items.size() != 1 : head[0] != 'v' || items.size() > 2) break;
    (head[0] == 'i' ? probe.current_of : probe.node) = card.word(items[0]);
    if (items.size() == 2) probe.reference = card.word(items[1]);
    return probe;
  }
  card.fail(field, fmt::format(
                       "cannot print '{}'; write v(node), v(node, node) or i(element), with m, p, db, r or i "
                       "after the v or i for a part of it",
                       field.text));
}

}  // namespace

Probe Probe::parse(std::string_view text) {
  const Source source{"<probe>", ".print " + plain_typography(text)};
  const std::vector<syntax::Card> cards = syntax::parse_cards(source.text);
  DiagnosticLog ignored;
  Evaluator evaluator(ignored, std::nullopt);
  Scope scope;
  const Card card(cards.at(0), {&source, &scope, nullptr}, evaluator);
  if (cards.size() > 1 || cards[0].fields.size() != 1 || card.plain().size() != 1)
    card.fail("a probe is one value, such as v(out)");
  return read_probe(card, *card.plain()[0]);
}

void read_print(const Card& card, CommandContext& context) {
  card.allow_keys({});
  card.expect_plain(2, SIZE_MAX, "'ac' and what to print", ".print ac v(out) vdb(out)");
  card.choice(*card.plain()[0], {"ac"});
  if (!context.network_is_whole) return;
  for (const Field* field : std::span(card.plain()).subspan(1)) {
    if (same_name(field->text, "frequency")) continue;
    Probe probe = read_probe(card, *field);
    card.blame(*field, [&] { locate(context.build.network, probe); });
    if (context.probe_names.insert(probe.name).second) context.probes.push_back(std::move(probe));
  }
}

}  // namespace tlsim
