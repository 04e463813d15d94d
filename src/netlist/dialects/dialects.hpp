#pragma once

#include "netlist/element_card.hpp"

// The cards of other simulators. Each of them has a file here, and knows its cards by their shape.
namespace tlsim::dialects {

/// Nothing for a card that has the shape of one of tlsim's own, or of none that is known.
std::optional<ElementKind> element_kind(const syntax::Card& card);
bool is_model_kind(std::string_view kind);

/// What tlsim lacks for this element or dot card, and what to write instead. Nothing for an unknown one.
std::optional<std::string> refusal(std::string_view card_name);

// ---- For the files of this folder

/// How a card looks, before any of its values is known.
class Shape {
 public:
  explicit Shape(const syntax::Card& card);

  bool has_key(std::initializer_list<std::string_view> keys) const;
  /// Whether a plain field from the third on, or the head of such a call, is one of these words.
  bool has_word(std::initializer_list<std::string_view> words) const;

  std::string_view name;
  char letter;
  std::vector<const Field*> plain;
  std::vector<const Field*> keyed;
};

std::optional<ElementKind> behavioural_kind(const Shape& shape);
std::optional<ElementKind> hspice_kind(const Shape& shape);
std::optional<ElementKind> ltspice_kind(const Shape& shape);
std::optional<ElementKind> ngspice_kind(const Shape& shape);
std::optional<ElementKind> passive_model_kind(const Shape& shape);
std::optional<ElementKind> xyce_kind(const Shape& shape);

/// The card of the model that the field names, which must be of one of these kinds.
Card model_of(ElementCard& card, const Field& field, std::initializer_list<std::string_view> kinds,
              std::string_view otherwise);

enum class Triangle { lower, upper };
/// A symmetric matrix of n conductors from one triangle, row by row. Zero if the card has none of the keys.
Matrix<Series> read_triangle(const Card& model, std::initializer_list<std::string_view> keys, std::size_t n,
                             Triangle triangle);

}  // namespace tlsim::dialects
