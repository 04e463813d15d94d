#pragma once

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

  /// The plain fields `first` and `first + 1`. If the second is missing, it is ground.
  Terminal terminal(std::size_t first) {
    const Node positive = node(*plain()[first]);
    return {positive, first + 1 < plain().size() ? node(*plain()[first + 1]) : Node::ground};
  }
};

using ElementPointer = std::unique_ptr<Element>;

struct ElementKind {
  char letter;
  ElementPointer (*read)(ElementCard&);
  bool names_elements;  ///< and so is read after the others
};

/// Null if no element starts with this letter.
const ElementKind* find_element_kind(char letter);
/// What SPICE means by a letter that tlsim refuses, or null.
const char* foreign_element(char letter);

}  // namespace tlsim
