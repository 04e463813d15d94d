#include <algorithm>
#include <array>

#include "circuit/elements/element_card.hpp"
#include "support/text.hpp"

namespace tlsim {

ElementPointer read_capacitor(ElementCard& card);
ElementPointer read_controlled_source(ElementCard& card);
ElementPointer read_current_source(ElementCard& card);
ElementPointer read_inductor(ElementCard& card);
ElementPointer read_junction(ElementCard& card);
ElementPointer read_line(ElementCard& card);
ElementPointer read_mutual_inductance(ElementCard& card);
ElementPointer read_open(ElementCard& card);
ElementPointer read_port(ElementCard& card);
ElementPointer read_resistor(ElementCard& card);
ElementPointer read_short(ElementCard& card);
ElementPointer read_voltage_source(ElementCard& card);

const ElementKind* find_element_kind(char letter) {
  static constexpr std::array kinds{
      ElementKind{'c', read_capacitor, false},
      ElementKind{'e', read_controlled_source, false},
      ElementKind{'f', read_controlled_source, true},
      ElementKind{'g', read_controlled_source, false},
      ElementKind{'h', read_controlled_source, true},
      ElementKind{'i', read_current_source, false},
      ElementKind{'j', read_junction, false},
      ElementKind{'k', read_mutual_inductance, true},
      ElementKind{'l', read_inductor, false},
      ElementKind{'o', read_open, false},
      ElementKind{'p', read_port, false},
      ElementKind{'r', read_resistor, false},
      ElementKind{'s', read_short, false},
      ElementKind{'t', read_line, false},
      ElementKind{'v', read_voltage_source, false},
  };
  const auto* found = std::ranges::find(kinds, lower(letter), &ElementKind::letter);
  return found == kinds.end() ? nullptr : found;
}

const char* foreign_element(char letter) {
  switch (lower(letter)) {
    case 'a':
      return "a code model";
    case 'b':
      return "a behavioural source";
    case 'd':
      return "a diode";
    case 'm':
      return "a MOS transistor";
    case 'n':
      return "a compiled device";
    case 'q':
      return "a bipolar transistor";
    case 'u':
      return "a distributed RC line";
    case 'w':
      return "a switch, or HSPICE's lossy line";
    case 'y':
      return "ngspice's lossy line";
    case 'z':
      return "a MESFET transistor";
    default:
      return nullptr;
  }
}

}  // namespace tlsim
