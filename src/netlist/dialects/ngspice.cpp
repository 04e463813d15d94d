// Oname a a_ref b b_ref MODEL          .model MODEL ltra r= l= g= c= len=
// Yname a a_ref b b_ref MODEL [len=]   .model MODEL txl r= l= g= c= length=
// Pname in… ref out… ref MODEL [len=]  .model MODEL cpl r= l= g= c= length=, each an upper triangle
// Aname in out MODEL                   .model MODEL s_xfer, gain, summer, d_dt or int
// Rname a b VALUE ac=
#include <fmt/core.h>

#include <algorithm>

#include "circuit/elements/line.hpp"
#include "circuit/elements/lumped.hpp"
#include "circuit/elements/sources.hpp"
#include "netlist/dialects/dialects.hpp"
#include "support/limits.hpp"
#include "support/text.hpp"

namespace tlsim::dialects {
namespace {

constexpr std::string_view own_line = "a model of tlsim's own goes with 'Tname nodes… MODEL len='";

// ---- Lines. Their length may be in any unit, that of the model's values.

/// Unlike an rlgc model, it may lack L or C.
ElementPointer single_line_of(ElementCard& card, const Card& model, Series length) {
  const auto per_length = [&](const char* key) {
    Matrix<Series> matrix(1);
    matrix(0, 0) = model.optional(key, Range::non_negative).value_or(0.0);
    return matrix;
  };
  LineConstants line(per_length("l"), per_length("c"));
  line.r = per_length("r");
  line.g = per_length("g");
  if (line.l(0, 0).real() + line.r(0, 0).real() == 0 || line.c(0, 0).real() + line.g(0, 0).real() == 0)
    model.fail("a line needs l= or r=, and c= or g=");
  return std::make_shared<Line>(read_ends(card, 4, 1), std::make_shared<LineModel>(std::move(line)),
                                std::move(length));
}

Series length_of(const ElementCard& card, const Card& model) {
  card.allow_keys({"len", "length"});
  return card.keyed().empty() ? model.required("length", Range::non_negative)
                              : card.number(card.one_of({"len", "length"}), "len", Range::non_negative);
}

ElementPointer read_ltra(ElementCard& card) {
  card.allow_keys({"ic", "v1", "i1", "v2", "i2"});
  card.expect_plain(5, 5, "4 nodes and a model", "Oname a 0 b 0 MODEL");
  Card model = model_of(card, *card.plain()[4], {"ltra"}, own_line);
  const std::initializer_list<std::string_view> time_steps{
      "rel",       "abs",       "compactrel", "compactabs",  "steplimit", "nosteplimit",
      "nocontrol", "lininterp", "quadinterp", "mixedinterp", "truncnr",   "truncdontcut"};
  model.ignore_keys(time_steps);
  for (const Field* flag : std::span(model.plain()).subspan(2)) model.choice(*flag, time_steps);
  model.allow_keys({"r", "l", "g", "c", "len"});
  return single_line_of(card, model, model.required("len", Range::non_negative));
}

ElementPointer read_txl(ElementCard& card) {
  const Card model = model_of(card, *card.plain()[4], {"txl"}, own_line);
  model.expect_plain(2, 2, "a name, a kind, and then only key=value", ".model NAME txl r= l= g= c= length=");
  model.allow_keys({"r", "l", "g", "c", "length"});
  return single_line_of(card, model, length_of(card, model));
}

ElementPointer read_cpl(ElementCard& card) {
  const std::size_t nodes = card.plain().size() - 1;
  const std::size_t n = nodes / 2 - 1;
  limits::conductors.enforce(static_cast<double>(n));
  Card model = model_of(card, *card.plain().back(), {"cpl"}, own_line);
  model.join_lists();
  model.expect_plain(2, 2, "a name, a kind, and then only key=values", ".model NAME cpl r= l= g= c= length=");
  model.allow_keys({"r", "l", "g", "c", "length"});
  const auto matrix = [&](std::string_view key) { return read_triangle(model, {key}, n, Triangle::upper); };
  const CrossSection section = model.blame(*model.plain()[0], [&] {
    return CrossSection::rlgc({matrix("l"), matrix("c"), matrix("r"), matrix("g")});
  });
  return std::make_shared<Line>(read_ends(card, nodes, n), section.model(), length_of(card, model));
}

// ---- Code models

/// Each is a node, %v(node) or %vd(node node), or the same without brackets.
std::vector<Terminal> code_model_ports(ElementCard& card, std::span<const Field* const> fields) {
  std::vector<const Field*> words;
  for (const Field* field : fields) {
    if (field->kind != Field::Kind::list && !field->head().empty()) words.push_back(field);
    if (field->kind != Field::Kind::call || field->head().empty() || field->text.starts_with('%'))
      for (const Field& item : card.items(*field)) {
        words.push_back(&item);
        if (item.text.starts_with('%'))
          for (const Field& node : card.items(item)) words.push_back(&node);
      }
  }
  std::vector<Terminal> ports;
  for (auto next = words.begin(); next != words.end();) {
    const Field& first = **next;
    const bool is_differential = same_name(first.head(), "%vd");
    if (is_differential || same_name(first.head(), "%v"))
      ++next;
    else if (first.text.starts_with('%'))
      card.fail(first,
                fmt::format(
                    "tlsim has no port {} on a code model; use %v or %vd, and an H or G source for a current",
                    first.head()));
    if (words.end() - next < (is_differential ? 2 : 1)) card.fail(first, "a node is missing after this");
    Terminal& port = ports.emplace_back(Terminal{card.node(**next++)});
    if (is_differential) port.reference = card.node(**next++);
  }
  return ports;
}

/// The model lists the coefficients of s/ω0 by falling power.
std::vector<Series> s_polynomial(const Card& model, std::string_view key, Series scale) {
  const Series omega = model.optional("denormalized_freq", Range::positive).value_or(1.0);
  std::vector<Series> coefficients = model.list(model.one_of({key}));
  std::ranges::reverse(coefficients);
  for (Series& coefficient : coefficients) {
    coefficient *= scale;
    scale = scale / omega;
  }
  return coefficients;
}

/// One for each input. Offsets and limits do not matter to a small signal.
std::vector<Transfer> code_model_gains(Card& model, std::size_t inputs) {
  const std::string kind = lower(model.plain()[1]->head());
  model.expect_plain(2, 2, "a name, a kind, and then only key=value", ".model NAME gain(gain=2)");
  model.ignore_keys(
      {"in_offset", "out_offset", "int_ic", "out_ic", "out_lower_limit", "out_upper_limit", "limit_range"});
  if (kind == "summer") {
    model.allow_keys({"in_gain", "out_gain"});
    const Field* const weights = model.find("in_gain");
    std::vector<Transfer> gains;
    for (const Series& weight : weights != nullptr ? model.list(*weights) : std::vector<Series>(inputs, 1.0))
      gains.push_back({{weight * model.optional("out_gain").value_or(1.0)}});
    return gains;
  }
  const Series gain = model.optional("gain").value_or(1.0);
  if (kind == "s_xfer") {
    model.allow_keys({"gain", "num_coeff", "den_coeff", "denormalized_freq"});
    return {{s_polynomial(model, "num_coeff", gain), s_polynomial(model, "den_coeff", 1.0)}};
  }
  model.allow_keys({"gain"});
  return {kind == "d_dt"  ? Transfer{{0.0, gain}}
          : kind == "int" ? Transfer{{gain}, {0.0, 1.0}}
                          : Transfer{{gain}}};
}

ElementPointer read_code_model(ElementCard& card) {
  card.allow_keys({});
  card.expect_plain(3, SIZE_MAX, "its input, its output and a model", "Aname in out MODEL");
  Card model = model_of(card, *card.plain().back(), {"s_xfer", "gain", "summer", "d_dt", "int"},
                        "write any other code model as a linear source, 'Bname out 0 v=…'");
  const std::vector<Terminal> ports =
      code_model_ports(card, std::span(card.plain()).first(card.plain().size() - 1));
  const std::vector<Transfer> gains = code_model_gains(model, std::max<std::size_t>(ports.size(), 2) - 1);
  if (ports.size() != gains.size() + 1)
    card.fail(fmt::format("{} has {} port(s), but its model has {} input(s) and an output", card.name(),
                          ports.size(), gains.size()));
  const auto source = std::make_shared<ControlledSource>(SourceKind::voltage, ports.back());
  for (std::size_t k = 0; k < gains.size(); ++k) source->add_control(ports[k], gains[k]);
  return source;
}

/// The plain value is that of the operating point, which tlsim does not need.
ElementPointer read_ac_resistor(ElementCard& card) {
  const Series value = card.number(*card.take("ac"), "ac");
  const auto resistor = std::static_pointer_cast<Resistor>(read_resistor(card));
  resistor->value = value / resistor->copies;
  return resistor;
}

}  // namespace

std::optional<ElementKind> ngspice_kind(const Shape& shape) {
  const std::size_t fields = shape.plain.size();
  if (shape.letter == 'o' && fields >= 5) return ElementKind{read_ltra};
  if (shape.letter == 'y' && fields == 5) return ElementKind{read_txl};
  if (shape.letter == 'p' && fields >= 5 && fields % 2 == 1 && !shape.has_key({"z0"}))
    return ElementKind{read_cpl};
  if (shape.letter == 'a') return ElementKind{read_code_model};
  if (shape.letter == 'r' && shape.has_key({"ac"})) return ElementKind{read_ac_resistor};
  return std::nullopt;
}

}  // namespace tlsim::dialects
