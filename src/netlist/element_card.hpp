#pragma once

#include <functional>
#include <memory>

#include "circuit/element.hpp"
#include "netlist/language/card.hpp"

namespace tlsim {

/// A card, with the nodes, models and elements that it can name.
class ElementCard : public Card {
 public:
  using Card::Card;
  virtual ~ElementCard() = default;

  virtual Node node(const Field& field) = 0;
  virtual std::shared_ptr<const LineModel> model(const Field& field) = 0;
  virtual const Element& element(const Field& field) = 0;
  virtual bool sets_temperature() const = 0;
  /// Changes the network once it has all elements. An InputError then points at the field.
  virtual void afterwards(const Field& field, std::function<void(Network&, const Element& own)> change) = 0;
  /// A length whose fields are solved in 3D, and which so cannot be a series.
  double plain_length(const Field& field, const Series& value) const {
    if (value.varies())
      fail(field, "this shape's fields are solved numerically, so .expand has no series in it; use .step");
    return value.real();
  }

  /// The plain fields `first` and `first + 1`. If the second is missing, it is ground.
  Terminal terminal(std::size_t first) {
    const Node positive = node(*plain()[first]);
    return {positive, first + 1 < plain().size() ? node(*plain()[first + 1]) : Node::ground};
  }
};

struct ElementKind {
  char letter = 0;
  ElementPointer (*read)(ElementCard&) = nullptr;
  bool names_elements = false;    ///< and so is read after the others
  const char* foreign = nullptr;  ///< without a reader: what SPICE means by the letter, if anything
};

ElementKind element_kind(char letter);

// In files of their own.
ElementPointer read_line(ElementCard& card);
ElementPointer read_voltage_source(ElementCard& card);
ElementPointer read_current_source(ElementCard& card);
ElementPointer read_controlled_source(ElementCard& card);

}  // namespace tlsim
