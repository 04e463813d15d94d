// .print ac v(a) vdb(a, b) i(L1) mag(v(a)) V1#branch …
#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "circuit/wiring.hpp"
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

Node find_node(const Card& card, const Field& field, const Network& network) {
  const std::string name = card.word(field);
  if (const auto node = network.find_node(name)) return *node;
  card.fail(field, fmt::format("unknown node '{}'{}", name, suggestion(name, network.node_names())));
}

Index current_of(const Card& card, const Field& field, const Network& network) {
  const Element& element = find_element(card, field, network);
  if (element.terminals.empty() || element.link() == Link::open_end)
    card.fail(field, fmt::format("{} carries no current of its own", element.name));
  if (lies_in_loop_of_shorts(network, element))
    card.fail(field, fmt::format("{} lies in a loop of shorts, so its current is undefined", element.name));
  return element.id;
}

Probe read_probe(const Card& card, const Field& field, const Network& network) {
  constexpr std::string_view branch = "#branch";
  if (field.kind == Field::Kind::word && lower(field.text).ends_with(branch)) {
    const Field element{Field::Kind::word, {}, field.text.substr(0, field.text.size() - branch.size()), {}};
    return {lower(card.word(field)), whole, {}, current_of(card, element, network)};
  }
  const std::string head = lower(field.head());
  const std::span<const Field> items = card.items(field);
  for (const PartName& name : part_names) {
    if (field.kind != Field::Kind::call || items.empty()) break;
    if (head == name.function && items.size() == 1) {
      Probe inner = read_probe(card, items[0], network);
      if (inner.part != whole) break;
      return {fmt::format("{}({})", head, inner.name), name.part, inner.voltage, inner.current_of};
    }
    if (head.empty() || head.substr(1) != name.ending) continue;
    const std::string first = lower(card.word(items[0]));
    if (head[0] == 'i' && items.size() == 1)
      return {fmt::format("{}({})", head, first), name.part, {}, current_of(card, items[0], network)};
    if (head[0] != 'v' || items.size() > 2) break;
    const Node node = find_node(card, items[0], network);
    if (items.size() == 1) return {fmt::format("{}({})", head, first), name.part, {node}, {}};
    return {fmt::format("{}({},{})", head, first, lower(card.word(items[1]))),
            name.part,
            {node, find_node(card, items[1], network)},
            {}};
  }
  card.fail(field, fmt::format(
                       "cannot print '{}'; write v(node), v(node, node) or i(element), with m, p, db, r or i "
                       "after the v or i for a part of it",
                       field.text));
}

}  // namespace

void read_print(const Card& card, CommandContext& context) {
  card.allow_keys({});
  card.expect_plain(2, SIZE_MAX, "'ac' and what to print", ".print ac v(out) vdb(out)");
  card.choice(*card.plain()[0], {"ac"});
  if (!context.network_is_whole) return;
  for (const Field* field : std::span(card.plain()).subspan(1)) {
    if (same_name(field->text, "frequency")) continue;
    Probe probe = read_probe(card, *field, context.design.network);
    if (context.probe_names.insert(probe.name).second) context.probes.push_back(std::move(probe));
  }
}

}  // namespace tlsim
