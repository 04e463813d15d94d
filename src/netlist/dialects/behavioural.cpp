// Controlled sources that most simulators share. Each must be linear.
//
//     Bname a b v=EXPRESSION [laplace=H]       or i=
//     Ename a b value=EXPRESSION               also vol=, and G with value= or cur=
//     Ename a b POLY(n) controls… p0 p1 … pn   also F, G and H
//     Ename a b c d laplace=H                  LTspice's; also F, G and H
//     Ename a b LAPLACE {EXPRESSION} = {H}     PSpice's; also G
#include "netlist/dialects/behavioural.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "circuit/elements/lumped.hpp"
#include "netlist/dialects/linear_form.hpp"
#include "support/text.hpp"

namespace tlsim::dialects {
namespace {

/// An expression needs no braces here, so it runs from its key to the next key, or to the end of the card.
std::string_view expression_at(const ElementCard& card, const Field& first) {
  const char* limit = nullptr;
  for (const Field& field : card.written().fields) {
    if (&field > &first && !field.key.empty()) break;
    limit = field.text.data() + field.text.size();
  }
  return {first.text.data(), std::max(limit, first.text.data() + first.text.size(), std::less{})};
}

/// Of those before the first key.
std::size_t leading_fields(const ElementCard& card) {
  return static_cast<std::size_t>(std::ranges::count_if(card.plain(), [&](const Field* field) {
    return card.keyed().empty() || std::less{}(field->text.data(), card.keyed()[0]->text.data());
  }));
}

LinearForm read_gain(const ElementCard& card, std::string_view text) {
  return laplace_form(card.formula(text, Domain::laplace));
}

/// The current of a resistor or a capacitor follows from its voltage.
void add_current_control(ControlledSource& source, const Element& sensor, Transfer gain) {
  const auto* const resistor = dynamic_cast<const Resistor*>(&sensor);
  const auto* const capacitor = dynamic_cast<const Capacitor*>(&sensor);
  if (capacitor == nullptr && (resistor == nullptr || resistor->is_short()))
    return source.add_control(sensor, std::move(gain));
  for (Series& coefficient : gain.numerator)
    coefficient *= resistor != nullptr ? 1.0 / resistor->value : capacitor->value;
  if (capacitor != nullptr) gain.numerator.insert(gain.numerator.begin(), 0.0);
  if (sensor.multiplicity != 1)
    throw InputError("in an instance with m=, put a voltage source in series, and take its current");
  source.add_control(sensor.terminals[0], std::move(gain));
}

/// A term without a signal only sets the operating point.
void add_terms(ControlledSource& source, ElementCard& card, const LinearForm& form) {
  for (const LinearTerm& term : form) {
    if (!term.signal) continue;
    const FormulaStep& signal = *term.signal;
    const std::vector<std::string>& names = signal.names;
    signal.site.blame(signal.text, [&] {
      if (signal.head == "i" && names.size() == 1)
        return add_current_control(source, card.element_named(names[0]), term.gain);
      if (signal.head != "v" || names.size() > 2)
        throw InputError("a source can depend on v(node), v(node, node) and i(element)");
      const Node node = card.node_named(names[0]);
      source.add_control(Terminal{node, names.size() == 2 ? card.node_named(names[1]) : Node::ground},
                         term.gain);
    });
  }
}

ElementPointer expression_source(ElementCard& card, SourceKind kind, std::string_view input,
                                 const LinearForm& gain) {
  const auto source = std::make_shared<ControlledSource>(kind, card.terminal(0));
  add_terms(*source, card, product(linear_form(card.formula(input, Domain::signals)), gain));
  return source;
}

/// The settings of LTspice's Fourier transform do not matter at one frequency.
void allow_laplace(ElementCard& card, std::size_t nodes, std::initializer_list<std::string_view> keys,
                   std::string_view form) {
  if (leading_fields(card) != nodes)
    card.fail(fmt::format("{} needs {} fields before its expression, and has {}; write '{}'", card.name(),
                          nodes, leading_fields(card), form));
  card.ignore_keys({"window", "nfft", "mtol", "ic"});
  card.allow_keys(keys);
}

ElementPointer read_behavioural(ElementCard& card) {
  if (card.find("v") == nullptr && card.find("i") == nullptr)
    card.fail(fmt::format("{} is a behavioural source, and needs v= or i=, as in 'Bname a b v=2*v(in)'",
                          card.name()));
  const Field* const m = card.find("i") != nullptr ? card.take("m") : nullptr;
  const LinearForm copies = constant_form(m != nullptr ? card.number(*m, "m", Range::positive) : 1.0);
  allow_laplace(card, 2, {"v", "i", "laplace"}, "Bname a b v=2*v(in)");
  const Field& value = card.one_of({"v", "i"});
  const Field* const laplace = card.find("laplace");
  return expression_source(
      card, same_name(value.key, "v") ? SourceKind::voltage : SourceKind::current, expression_at(card, value),
      laplace != nullptr ? product(read_gain(card, expression_at(card, *laplace)), copies) : copies);
}

ElementPointer read_value_source(ElementCard& card) {
  const LinearForm scale = constant_form(take_scale(card));
  if (card.keyed().empty()) {
    card.expect_plain(4, 4, "2 nodes, VALUE and an expression", "Ename a b value={2*v(in)}");
    return expression_source(card, source_kind(card), card.plain()[3]->text, scale);
  }
  const std::initializer_list<std::string_view> keys{
      "value", source_kind(card) == SourceKind::voltage ? "vol" : "cur"};
  allow_laplace(card, 2, keys, "Ename a b value={2*v(in)}");
  return expression_source(card, source_kind(card), expression_at(card, card.one_of(keys)), scale);
}

ElementPointer read_pspice_laplace(ElementCard& card) {
  const bool has_equals = card.keyed().size() == 1;  // then the input has been taken for a key
  card.expect_plain(has_equals ? 3 : 5, has_equals ? 3 : 5, "2 nodes, LAPLACE and two expressions",
                    "Ename a b LAPLACE {v(in)} = {1/(1 + s)}");
  if (!has_equals) card.allow_keys({});
  return expression_source(card, source_kind(card), has_equals ? card.keyed()[0]->key : card.plain()[3]->text,
                           read_gain(card, (has_equals ? card.keyed()[0] : card.plain()[4])->text));
}

ElementPointer read_ltspice_laplace(ElementCard& card) {
  const LinearForm scale = constant_form(take_scale(card));
  allow_laplace(card, senses_current(card) ? 3 : 4, {"laplace"}, "Ename a b c d laplace=1/(1+s)");
  const auto source = std::make_shared<ControlledSource>(source_kind(card), card.terminal(0));
  for (const LinearTerm& term :
       product(read_gain(card, expression_at(card, card.one_of({"laplace"}))), scale))
    add_control(*source, card, 2, term.gain);
  return source;
}

/// p0 + p1 x1 + … + pn xn, and then the products of the controls. A lone coefficient of one control is p1.
ElementPointer read_polynomial(ElementCard& card) {
  const Series scale = take_scale(card);
  card.allow_keys({"ic"});
  const std::vector<const Field*>& fields = card.plain();
  auto next = std::ranges::find_if(fields.begin() + 2, fields.end(),
                                   [](const Field* field) { return same_name(field->head(), "poly"); });
  const Field& poly = **next++;
  constexpr std::string_view form = "Ename a b POLY(2) c d e f 0 1 1";
  if (poly.items.size() != 1 && next == fields.end()) card.fail(poly, fmt::format("write '{}'", form));
  const auto n = static_cast<std::size_t>(
      card.whole_number(poly.items.size() == 1 ? poly.items[0] : **next++, "the count of controls", 1));
  const auto first = static_cast<std::size_t>(next - fields.begin());
  const std::size_t width = senses_current(card) ? 1 : 2;
  card.expect_plain(first + width * n + 1, SIZE_MAX, "2 nodes, POLY, its controls and its coefficients",
                    form);
  const auto coefficients = std::span(fields).subspan(first + width * n);
  const auto source = std::make_shared<ControlledSource>(source_kind(card), card.terminal(0));
  for (std::size_t k = 0; k < coefficients.size(); ++k) {
    const std::size_t place = n == 1 && coefficients.size() == 1 ? 1 : k;
    const Series value = card.number(*coefficients[k], fmt::format("p{}", place));
    if (place > n && !value.is_zero())
      card.fail(*coefficients[k],
                "this coefficient makes the polynomial nonlinear, and tlsim has no operating point; write "
                "its slope there as a linear gain");
    if (place > 0 && place <= n) add_control(*source, card, first + width * (place - 1), {{scale * value}});
  }
  return source;
}

ElementPointer read_scaled_source(ElementCard& card) {
  const Series scale = take_scale(card);
  for (const char* key : {"max", "min", "abs"})
    if (const Field* field = card.find(key))
      card.fail(*field,
                fmt::format("{}= makes the source nonlinear; leave it out for the small-signal gain", key));
  card.allow_keys({"ic"});
  const std::size_t fields = senses_current(card) ? 4 : 5;
  card.expect_plain(fields, fields, "2 nodes, its control and a linear gain",
                    senses_current(card) ? "NAME a b Vname GAIN" : "NAME a b c d GAIN");
  const auto source = std::make_shared<ControlledSource>(source_kind(card), card.terminal(0));
  add_control(*source, card, 2, {{scale * card.number(*card.plain().back(), "the gain")}});
  return source;
}

const std::initializer_list<std::string_view> nonlinear_forms{"table", "pwl", "npwl", "ppwl", "vcr",
                                                              "vccap", "and", "or",   "nand", "nor"};
const std::initializer_list<std::string_view> other_forms{"freq",      "pole",  "foster",
                                                          "chebyshev", "opamp", "transformer"};

ElementPointer refuse_source(ElementCard& card) {
  const Shape shape(card.written());
  for (const std::string_view form : nonlinear_forms)
    if (shape.has_word({form}) || shape.has_key({form}))
      card.fail(
          fmt::format("{} is a nonlinear source of the form {}, and tlsim has no operating point; write its "
                      "slope there as a linear gain",
                      card.name(), form));
  const std::string_view form =
      *std::ranges::find_if(other_forms, [&](std::string_view each) { return shape.has_word({each}); });
  card.fail(
      fmt::format("{} is a source of the form {}, which tlsim does not support: write its gain as "
                  "'laplace={{…}}', or a table of frequencies as a Touchstone file in 'Nname nodes… file='",
                  card.name(), form));
}

}  // namespace

bool is_expression_of_signals(const Field& field) {
  const std::string text = lower(field.text);
  return text.find("v(") != std::string::npos || text.find("i(") != std::string::npos;
}

bool is_foreign_source(const Shape& shape) {
  if (shape.letter < 'e' || shape.letter > 'h') return false;
  const std::size_t own_fields = shape.letter == 'f' || shape.letter == 'h' ? 4 : 5;
  if (!shape.keyed.empty() || shape.plain.size() > own_fields) return true;
  if (shape.plain.size() < 4) return false;
  return is_expression_of_signals(*shape.plain[3])
             ? shape.has_word({"value", "laplace", "table", "freq"})
             : shape.plain.size() < own_fields && shape.has_word({"value"});
}

SourceKind source_kind(const ElementCard& card) {
  return lower(card.name()[0]) == 'e' || lower(card.name()[0]) == 'h' ? SourceKind::voltage
                                                                      : SourceKind::current;
}

bool senses_current(const ElementCard& card) {
  return lower(card.name()[0]) == 'f' || lower(card.name()[0]) == 'h';
}

Series take_scale(ElementCard& card) {
  const Field* const scale = card.take("scale");
  const Field* const copies = source_kind(card) == SourceKind::current ? card.take("m") : nullptr;
  return (scale != nullptr ? card.number(*scale, "scale") : 1.0) *
         (copies != nullptr ? card.number(*copies, "m", Range::positive) : 1.0);
}

void add_control(ControlledSource& source, ElementCard& card, std::size_t field, const Transfer& gain) {
  const Field& control = *card.plain()[field];
  if (senses_current(card))
    card.blame(control, [&] { source.add_control(card.element(control), gain); });
  else
    source.add_control(card.terminal(field), gain);
}

std::optional<ElementKind> behavioural_kind(const Shape& shape) {
  if (shape.letter != 'b' && !is_foreign_source(shape)) return std::nullopt;
  const auto is_third = [&](std::string_view word) {
    return shape.plain.size() > 2 && same_name(shape.plain[2]->head(), word);
  };
  const auto read = shape.letter == 'b' ? read_behavioural
                    : shape.has_key({"value", "vol", "cur"}) || (is_third("value") && shape.keyed.empty())
                        ? read_value_source
                    : shape.has_key({"laplace"}) ? read_ltspice_laplace
                    : is_third("laplace")        ? read_pspice_laplace
                    : shape.has_word({"poly"})   ? read_polynomial
                    : std::ranges::any_of(nonlinear_forms, is_third) ||
                            std::ranges::any_of(other_forms, is_third) || shape.has_key({"table"}) ||
                            shape.has_word({"table"})
                        ? refuse_source
                        : read_scaled_source;
  return ElementKind{.read = read, .names_elements = true};
}

}  // namespace tlsim::dialects
