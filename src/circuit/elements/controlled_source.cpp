// Ename a b c d GAIN       V(a, b) = GAIN · V(c, d)
// Gname a b c d GAIN       I       = GAIN · V(c, d),  from a through the source to b
// Fname a b Vname GAIN     I       = GAIN · I(Vname)
// Hname a b Vname GAIN     V(a, b) = GAIN · I(Vname)
#include "circuit/elements/element_card.hpp"
#include "support/text.hpp"

namespace tlsim {
namespace {

class ControlledSource : public Element {
 public:
  enum class Output { voltage, current };

  /// With a sensor, its current is in control. Otherwise the voltage of the second terminal is.
  ControlledSource(std::vector<Terminal> at, Output output, const Element* sensor, Series gain)
      : Element(std::move(at)), output_(output), sensor_(sensor), gain_(std::move(gain)) {}

  void stamp(Stamp& stamp) const override {
    Index row = no_index;
    if (output_ == Output::voltage) {
      row = stamp.add_impedance(terminals[0], 0.0);
    } else {
      row = stamp.add_unknown(Unknown::Kind::terminal_current);
      stamp.add_current(terminals[0], row);
      stamp.add(row, row, -1.0);
    }
    if (sensor_ != nullptr)
      stamp.add(row, stamp.first_unknown_of(sensor_->id), gain_);
    else
      stamp.add_voltage(row, terminals[1], gain_);
  }

  Energy energy(const Solution& solution) const override {
    return {.dissipated_power = (solution.voltage(terminals[0]) * std::conj(*current(solution))).real() / 2};
  }
  bool active() const override { return true; }
  std::vector<Index> coupled_elements() const override {
    return sensor_ != nullptr ? std::vector{sensor_->id} : std::vector<Index>{};
  }

 private:
  Output output_;
  const Element* sensor_;
  Series gain_;
};

}  // namespace

ElementPointer read_controlled_source(ElementCard& card) {
  const char letter = lower(card.name()[0]);
  const bool senses_current = letter == 'f' || letter == 'h';
  const std::size_t fields = senses_current ? 4 : 5;
  if (!card.keyed().empty())
    card.fail(*card.keyed()[0], "only linear controlled sources, with a plain gain, are supported");
  card.expect_plain(
      fields, fields,
      senses_current ? "2 nodes, a voltage source and a linear gain" : "4 nodes and a linear gain",
      senses_current ? "NAME a b Vname GAIN" : "NAME a b c d GAIN");
  for (const Field* field : std::span(card.plain()).first(fields - 1))
    if (field->kind == Field::Kind::call && (same_name(field->head(), "poly") || field->items.size() != 1))
      card.fail(*field, "only linear controlled sources are supported");
  std::vector<Terminal> terminals{card.terminal(0)};
  const Element* sensor = senses_current ? &card.element(*card.plain()[2]) : nullptr;
  if (!senses_current) terminals.push_back(card.terminal(2));
  if (senses_current && sensor->link() != Link::rigid)
    card.fail(*card.plain()[2], "the controlling current must be that of a voltage source or a short");
  using enum ControlledSource::Output;
  return std::make_unique<ControlledSource>(std::move(terminals),
                                            letter == 'e' || letter == 'h' ? voltage : current, sensor,
                                            card.number(*card.plain().back(), "the gain"));
}

}  // namespace tlsim
