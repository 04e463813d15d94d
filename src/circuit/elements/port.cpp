// Pname node [ref] [z0=50] [dbm=]
//
// With the incoming power wave a and the outgoing one b:  V = √Z0 (a + b),  and  I = (b − a)/√Z0  into the
// port.
#include "circuit/elements/port.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>

#include "support/text.hpp"

namespace tlsim {
namespace {

std::optional<long long> number_in_name(std::string_view name) {
  long long number = 0;
  const auto [end, error] = std::from_chars(name.data() + 1, name.data() + name.size(), number);
  const bool matches = lower(name[0]) == 'p' && error == std::errc{} && end == name.data() + name.size();
  return matches ? std::optional(number) : std::nullopt;
}

}  // namespace

void Port::stamp(Stamp& stamp) const {
  const Index current = stamp.add_unknown(Unknown::Kind::terminal_current);
  const Index wave = stamp.add_unknown(Unknown::Kind::port_wave);
  const Series root = sqrt(z0);
  stamp.add_current(terminals[0], current);
  stamp.add(current, current, 1.0);  // I − V/Z0 = −2a/√Z0
  stamp.add_voltage(current, terminals[0], -1.0 / z0);
  stamp.add(wave, wave, 1.0);  // b − V/√Z0 = −a
  stamp.add_voltage(wave, terminals[0], -1.0 / root);

  const Drive unit_wave{{{current, -2.0 / root.value()}, {wave, -1.0}}};
  for (const auto& [row, value] : unit_wave.terms) stamp.add_source(row, value * drive);
  stamp.set_port(number, unit_wave, wave);
}

std::vector<WiringFault> number_ports(Network& network) {
  std::vector<std::pair<long long, Port*>> numbered;
  std::vector<Port*> others;
  for (const auto& element : network.elements()) {
    auto* port = dynamic_cast<Port*>(element.get());
    if (port == nullptr) continue;
    if (const auto number = port->wish ? port->wish : number_in_name(port->name))
      numbered.emplace_back(*number, port);
    else
      others.push_back(port);
  }
  std::ranges::stable_sort(numbered, {}, [](const auto& entry) { return entry.first; });

  std::vector<WiringFault> faults;
  network.ports.clear();
  auto next_numbered = numbered.begin();
  auto next_other = others.begin();
  while (next_numbered != numbered.end() || next_other != others.end()) {
    const auto number = static_cast<long long>(network.ports.size()) + 1;
    const bool takes_numbered =
        next_other == others.end() || (next_numbered != numbered.end() && next_numbered->first <= number);
    const auto [wanted, port] = takes_numbered ? *next_numbered++ : std::pair(number, *next_other++);
    if (wanted != number && port->wish)
      faults.push_back(
          {Severity::error, port->id,
           fmt::format("{} asks for port number {}, but the ports must be numbered 1, 2, 3, … with no gap "
                       "and none twice",
                       port->name, wanted)});
    else if (wanted != number)
      faults.push_back(
          {Severity::warning, port->id,
           fmt::format("{} is port {} in the results, since port numbers run from 1 without a gap",
                       port->name, number)});
    port->number = network.ports.size();
    network.ports.push_back({port->name, port->z0.real()});
  }
  return faults;
}

ElementPointer read_port(ElementCard& card) {
  card.allow_keys({"z0", "dbm"});
  card.expect_plain(1, 2, "1 or 2 nodes", "Pname node [ref] z0=50");
  const Terminal terminal = card.terminal(0);
  if (terminal.node == terminal.reference)
    card.warn(*card.plain()[0], "this port is shorted: its node is its own reference");
  double drive = 0;
  if (const auto dbm = card.optional("dbm", {Range::any, Dimension::level})) {
    drive = std::sqrt(2e-3 * std::pow(10.0, dbm->real() / 10));  // P = |a|²/2
    require(Range::positive, "the wave of dbm=", drive);
  }
  return std::make_unique<Port>(terminal, card.optional("z0", Range::positive).value_or(50.0), drive);
}

}  // namespace tlsim
