#pragma once

#include "circuit/elements/element_card.hpp"

namespace tlsim {

/// A resistor, a capacitor or an inductor: one value between two nodes.
class Lumped : public Element {
 public:
  Lumped(Terminal at, Series of_value) : Element({at}), value(std::move(of_value)) {}
  bool active() const override { return value.real() < 0; }

  Series value;         ///< of all its copies together
  Series copies = 1.0;  ///< in parallel
};

class Resistor : public Lumped {
 public:
  using Lumped::Lumped;
  void stamp(Stamp& stamp) const override;
  Energy energy(const Solution& solution) const override;
  std::optional<Complex> current(const Solution& solution) const override;
  Link link() const override { return value.is_zero() ? Link::rigid : Link::passive; }
  bool is_short() const override { return value.is_zero(); }
};

class Capacitor : public Lumped {
 public:
  using Lumped::Lumped;
  void stamp(Stamp& stamp) const override;
  Energy energy(const Solution& solution) const override;
  std::optional<Complex> current(const Solution& solution) const override;
};

class Inductor : public Lumped {
 public:
  using Lumped::Lumped;
  void stamp(Stamp& stamp) const override;
  Energy energy(const Solution& solution) const override;
  Link link() const override { return value.is_zero() ? Link::rigid : Link::passive; }
  bool is_short() const override { return value.is_zero(); }
};

}  // namespace tlsim
