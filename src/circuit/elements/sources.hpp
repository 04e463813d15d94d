#pragma once

#include "circuit/network.hpp"

// A voltage source fixes V(node) − V(reference). The current of a current source flows from its node through
// it to its reference.
namespace tlsim {

/// It drives an AC analysis. Elsewhere it is a short or an open.
class IndependentSource : public Element {
 public:
  IndependentSource(SourceKind kind, Terminal at, Complex amplitude)
      : Element({at}), kind_(kind), amplitude_(amplitude) {}

  void stamp(Stamp& stamp) const override;
  std::optional<Complex> current(const Solution& solution) const override {
    return kind_ == SourceKind::voltage ? Element::current(solution) : amplitude_;
  }
  Link link() const override { return kind_ == SourceKind::voltage ? Link::rigid : Link::none; }

 private:
  SourceKind kind_;
  Complex amplitude_;
};

/// Its voltage or current is the gain times a voltage, or times the current through a sensor.
class ControlledSource : public Element {
 public:
  ControlledSource(SourceKind kind, Terminal at, Terminal control, Series gain)
      : Element({at, control}), kind_(kind), gain_(std::move(gain)) {}
  /// Throws InputError unless the sensor is a voltage source or a short.
  ControlledSource(SourceKind kind, Terminal at, const Element& sensor, Series gain);

  void stamp(Stamp& stamp) const override;
  Energy energy(const Solution& solution) const override;
  bool active() const override { return true; }
  std::vector<Index> coupled_elements() const override {
    return sensor_ ? std::vector{*sensor_} : std::vector<Index>{};
  }

 private:
  SourceKind kind_;
  std::optional<Index> sensor_;
  Series gain_;
};

}  // namespace tlsim
