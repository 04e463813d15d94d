#include "netlist/language/card.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "netlist/language/number.hpp"
#include "support/text.hpp"

namespace tlsim {
namespace {

std::vector<std::string> with_ending(std::initializer_list<std::string_view> words, std::string_view ending) {
  std::vector<std::string> result;
  for (const std::string_view word : words) result.push_back(std::string(word).append(ending));
  return result;
}

/// "8,5u 16u" may hold two numbers or three. A list that spaces separate elsewhere is taken to mean two.
const Field* decimal_comma_in(std::span<const Field> items) {
  const Field* suspect = nullptr;
  bool spaced = false;
  for (std::size_t k = 1; k < items.size(); ++k) {
    const std::string_view left = items[k - 1].text;
    const std::string_view right = items[k].text;
    const std::string_view between(left.data() + left.size(), right.data());
    spaced |= between.find(',') == std::string_view::npos;
    const bool whole = !left.empty() && std::ranges::all_of(left.substr(left[0] == '-' ? 1 : 0), is_digit);
    if (suspect == nullptr && between == "," && whole && !right.empty() && is_digit(right[0]))
      suspect = &items[k - 1];
  }
  return spaced ? suspect : nullptr;
}

}  // namespace

Card::Card(const syntax::Card& card, const Site& site, Evaluator& evaluator)
    : card_(card), site_(site), evaluator_(evaluator) {
  if (card.fault) site.fail(card.fault->at, card.fault->what());
  name_ = evaluator.name(card.name, site);
  plain_.reserve(card.fields.size());
  sort_fields(card.fields, false);
}

void Card::sort_fields(std::span<const Field> fields, bool open_all_calls) {
  for (const Field& field : fields) {
    const bool is_call = field.kind == Field::Kind::call;
    if (!is_call || !field.head().empty()) (field.key.empty() ? plain_ : keyed_).push_back(&field);
    if (is_call && (open_all_calls || field.head().empty())) sort_fields(field.items, false);
  }
}

void Card::open_calls() {
  plain_.clear();
  keyed_.clear();
  sort_fields(card_.fields, true);
}

void Card::expect_plain(std::size_t least, std::size_t most, std::string_view what,
                        std::string_view form) const {
  if (plain_.size() >= least && plain_.size() <= most) return;
  for (const Field* field : plain_)
    blame(*field, [&] { read_number(field->text); });  // a decimal comma, perhaps
  const std::string message = fmt::format("{} needs {}, but has {} field{} without a key; write '{}'", name_,
                                          what, plain_.size(), plain_.size() == 1 ? "" : "s", form);
  if (plain_.size() > most) fail(*plain_[most], message);
  fail(message);
}

void Card::allow_keys(std::initializer_list<std::string_view> keys) const {
  for (const Field* field : keyed_) {
    if (std::ranges::none_of(keys, [&](std::string_view key) { return same_name(key, field->key); })) {
      const std::vector<std::string> known = with_ending(keys, "");
      const std::string hint = suggestion(field->key, known);
      fail(*field, fmt::format("unknown key '{}' in {}{}", field->key, name_,
                               !hint.empty()   ? hint
                               : known.empty() ? ", which takes none"
                                               : ", which takes " + listed(known)));
    }
    if (find(field->key) != field) fail(*field, fmt::format("'{}' is given twice", field->key));
  }
}

const Field* Card::find(std::string_view key) const {
  const auto found =
      std::ranges::find_if(keyed_, [&](const Field* field) { return same_name(field->key, key); });
  return found == keyed_.end() ? nullptr : *found;
}

const Field& Card::one_of(std::initializer_list<std::string_view> keys) const {
  const Field* chosen = nullptr;
  for (const std::string_view key : keys) {
    const Field* field = find(key);
    if (field == nullptr) continue;
    if (chosen != nullptr) fail(*field, fmt::format("give only one of {}", listed(with_ending(keys, "="))));
    chosen = field;
  }
  if (chosen == nullptr)
    fail(fmt::format("{} needs {}{}", name_, keys.size() > 1 ? "one of " : "",
                     listed(with_ending(keys, "="))));
  return *chosen;
}

void Card::forbid(std::initializer_list<std::string_view> keys, std::string_view reason) const {
  for (const std::string_view key : keys)
    if (const Field* field = find(key)) fail(*field, fmt::format("{}= has no meaning {}", key, reason));
}

std::string Card::word(const Field& field) const {
  if (field.kind == Field::Kind::list || field.head().empty() || field.text[0] == '\'')
    fail(field, fmt::format("a name must stand here, and not {}", field.text));
  if (field.text.find(',') != std::string_view::npos) blame(field, [&] { read_number(field.text); });
  return evaluator_.name(field.kind == Field::Kind::call && field.text.find('{') > field.head().size()
                             ? field.head()
                             : field.text,
                         site_);
}

std::size_t Card::choice(const Field& field, std::initializer_list<std::string_view> choices) const {
  const std::string given = word(field);
  const auto* found = std::ranges::find(choices, lower(given));
  if (found != choices.end()) return static_cast<std::size_t>(found - choices.begin());
  const std::vector<std::string> known = with_ending(choices, "");
  fail(field, fmt::format("'{}' is not one of {}{}", given, listed(known), suggestion(given, known)));
}

long long Card::whole_number(const Field& field, std::string_view what, long long least) const {
  const long long number = evaluator_.whole_number(field.text, site_);
  if (number < least)
    site_.fail(field.text, fmt::format("{} must be at least {}, and it is {}", what, least, number));
  return number;
}

Series Card::checked(const Field& field, std::string_view what, Quantity quantity, std::size_t item) const {
  if (field.kind == Field::Kind::list)
    site_.fail(field.text, fmt::format("{} takes one number, and not a list", what));
  using enum Quantity::Dimension;
  const bool is_plain =
      !field.text.empty() && is_digit(field.text[0]) && field.text.find('(') == std::string_view::npos;
  RandomKey owner = site_.scope->path;
  if (!is_plain) {
    // A dot card has no name of its own, so its first field stands in.
    if (name_[0] == '.' && !plain_.empty()) owner = owner.with(lower(plain_[0]->text));
    owner = owner.with(lower(name_)).with(what).with(item);
  }
  Series value = evaluator_.value(field.text, site_, owner, quantity.dimension != other);
  blame(field, [&] { require(quantity.range, what, value.real()); });
  constexpr double longest_likely_line = 20;
  constexpr double widest_likely_strip = 0.05;
  if (quantity.dimension != other &&
      value.real() > (quantity.dimension == length ? longest_likely_line : widest_likely_strip))
    evaluator_.warn(site_, field.text,
                    fmt::format("{} is {:g} metres; was its unit forgotten, as in '{:g}um'?", what,
                                value.real(), value.real()));
  return value;
}

Series Card::number(const Field& field, std::string_view what, Quantity quantity) const {
  return checked(field, what, quantity, 0);
}

std::vector<Series> Card::list(const Field& field, Quantity quantity) const {
  const std::string what = field.key.empty() ? "the value" : lower(field.key);
  if (field.kind != Field::Kind::list) return {number(field, what, quantity)};
  if (const Field* suspect = decimal_comma_in(field.items))
    fail(*suspect,
         "this looks like a decimal comma; write a decimal point, or separate all numbers in the same way");
  std::vector<Series> values;
  for (const Field& item : field.items) {
    if (!item.key.empty()) fail(item, "a list holds numbers only; is its ']' missing?");
    values.push_back(checked(item, what, quantity, values.size()));
  }
  return values;
}

std::optional<Series> Card::optional(std::string_view key, Quantity quantity) const {
  const Field* field = find(key);
  return field != nullptr ? std::optional(number(*field, key, quantity)) : std::nullopt;
}

}  // namespace tlsim
