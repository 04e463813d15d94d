// The parasitic parts of an element. One of value 0 is absent.
//
//     Lname a b VALUE rser= rpar= cpar=                  a ─ L ─ Rser ─ b
//     Cname a b VALUE rser= rpar= cpar= lser= rlshunt=   a ─ C ─ Rser ─ Lser ∥ RLshunt ─ b
//     Vname a b … rser= cpar=                            a ─ V ─ Rser ─ b
//
// Rpar and Cpar lie between a and b.
#include <utility>

#include "circuit/elements/lumped.hpp"
#include "netlist/dialects/dialects.hpp"

namespace tlsim::dialects {
namespace {

const std::initializer_list<std::string_view> ratings{"ipk", "irms", "v",    "tol",  "pwr",
                                                      "mfg", "pn",   "type", "noisy"};

std::optional<Series> take_part(ElementCard& card, std::string_view key) {
  const Field* field = card.take(key);
  const Series value = field != nullptr ? card.number(*field, key, Range::non_negative) : 0.0;
  return value.is_zero() ? std::nullopt : std::optional(value);
}

template <ElementPointer (*read_core)(ElementCard&)>
ElementPointer read_with_parasitics(ElementCard& card) {
  constexpr bool is_capacitor = read_core == read_capacitor;
  card.ignore_keys(ratings);
  const std::optional<Series> rser = take_part(card, "rser");
  const std::optional<Series> rpar = take_part(card, "rpar");
  const std::optional<Series> cpar = take_part(card, "cpar");
  const std::optional<Series> lser = is_capacitor ? take_part(card, "lser") : std::nullopt;
  const std::optional<Series> shunt = is_capacitor ? take_part(card, "rlshunt") : std::nullopt;
  ElementPointer core = read_core(card);
  const Series copies = card.optional("m").value_or(1.0);

  Terminal& rest = core->terminals[0];  // what is left for the core, as parts in series take from its end
  if (rpar) card.add_part("Rpar", std::make_shared<Resistor>(rest, *rpar / copies));
  if (cpar) card.add_part("Cpar", std::make_shared<Capacitor>(rest, *cpar * copies));
  const auto in_series = [&](std::string_view label) {
    const Node inner = card.inner_node(label);
    return Terminal{inner, std::exchange(rest.reference, inner)};
  };
  if (lser) {
    const Terminal coil = in_series("Lser");
    card.add_part("Lser", std::make_shared<Inductor>(coil, *lser / copies));
    if (shunt) card.add_part("RLshunt", std::make_shared<Resistor>(coil, *shunt / copies));
  }
  if (rser) card.add_part("Rser", std::make_shared<Resistor>(in_series("Rser"), *rser / copies));
  return core;
}

ElementPointer read_rated_resistor(ElementCard& card) {
  card.ignore_keys(ratings);
  return read_resistor(card);
}

}  // namespace

std::optional<ElementKind> ltspice_kind(const Shape& shape) {
  if (shape.keyed.empty() ||
      !(shape.has_key(ratings) || shape.has_key({"rser", "rpar", "cpar", "lser", "rlshunt"})))
    return std::nullopt;
  if (shape.letter == 'l') return ElementKind{read_with_parasitics<read_inductor>};
  if (shape.letter == 'c') return ElementKind{read_with_parasitics<read_capacitor>};
  if (shape.letter == 'v' && !shape.has_key({"portnum"}) && !shape.has_word({"portnum"}))
    return ElementKind{read_with_parasitics<read_voltage_source>};
  if (shape.letter == 'r' && !shape.has_key({"ac"})) return ElementKind{read_rated_resistor};
  return std::nullopt;
}

}  // namespace tlsim::dialects
