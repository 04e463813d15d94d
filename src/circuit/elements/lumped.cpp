// Rname a b VALUE     V = R I
// Cname a b VALUE     I = jωC V
// Lname a b VALUE     V = jωL I
//
// A huge admittance would swamp the others at its nodes. So an inductor, a small resistor and a large
// capacitor each have their current as an unknown.
#include "circuit/elements/lumped.hpp"

#include <fmt/core.h>

namespace tlsim {
namespace {

constexpr double small_resistance = 1;
constexpr double large_capacitance = 1e-9;

/// The value, written plainly or as `key`=, for m= such elements in parallel. ic= only matters in time.
template <class Kind>
ElementPointer read_lumped(ElementCard& card, std::string_view key, std::string_view quantity,
                           double power_of_m) {
  card.allow_keys({key, "m", "ic", "tc1", "tc2"});
  for (const char* coefficient : {"tc1", "tc2"})
    if (card.sets_temperature() && !card.optional(coefficient).value_or(0.0).is_zero())
      card.forbid({coefficient}, "in tlsim, which skips the temperature that this netlist sets");
  const Field* keyed = card.find(key);
  const std::size_t fields = keyed != nullptr ? 2 : 3;
  card.expect_plain(fields, fields, "2 nodes and a value", "NAME node node VALUE");
  const Terminal terminal = card.terminal(0);
  const Field& field = keyed != nullptr ? *keyed : *card.plain()[2];
  Series value = card.number(field, quantity);
  if (value.real() < 0)
    card.warn(field, fmt::format("{} is negative, so the circuit is not passive", quantity));
  const Series m = card.optional("m", Range::positive).value_or(1.0);
  auto element = std::make_unique<Kind>(terminal, value * pow(m, power_of_m));
  element->copies = m;
  return element;
}

}  // namespace

void Resistor::stamp(Stamp& stamp) const {
  if (std::abs(value.real()) < small_resistance)
    stamp.add_impedance(terminals[0], value);
  else
    stamp.add_admittance(terminals[0], 1.0 / value);
}

std::optional<Complex> Resistor::current(const Solution& solution) const {
  const auto own = solution.unknowns_of(id);
  return own.empty() ? solution.voltage(terminals[0]) / value.real() : own[0];
}

Energy Resistor::energy(const Solution& solution) const {
  return {.dissipated_power = value.real() * std::norm(*current(solution)) / 2};
}

void Capacitor::stamp(Stamp& stamp) const {
  if (std::abs(value.real()) < large_capacitance)
    return stamp.add_admittance(terminals[0], value, FactorId::j_omega);
  const Index current = stamp.add_unknown(Unknown::Kind::terminal_current);
  stamp.add_current(terminals[0], current);
  stamp.add(current, current, 1.0);
  stamp.add_voltage(current, terminals[0], -value, FactorId::j_omega);
}

std::optional<Complex> Capacitor::current(const Solution& solution) const {
  const auto own = solution.unknowns_of(id);
  return own.empty() ? 2 * pi * j * solution.f() * value.real() * solution.voltage(terminals[0]) : own[0];
}

Energy Capacitor::energy(const Solution& solution) const {
  return {.electric = value.real() * std::norm(solution.voltage(terminals[0])) / 4};
}

void Inductor::stamp(Stamp& stamp) const { stamp.add_impedance(terminals[0], value, FactorId::j_omega); }

Energy Inductor::energy(const Solution& solution) const {
  return {.magnetic = value.real() * std::norm(solution.unknowns_of(id)[0]) / 4};
}

ElementPointer read_resistor(ElementCard& card) {
  return read_lumped<Resistor>(card, "r", "the resistance", -1);
}
ElementPointer read_capacitor(ElementCard& card) {
  return read_lumped<Capacitor>(card, "c", "the capacitance", 1);
}
ElementPointer read_inductor(ElementCard& card) {
  return read_lumped<Inductor>(card, "l", "the inductance", -1);
}

}  // namespace tlsim
