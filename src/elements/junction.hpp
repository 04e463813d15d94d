#pragma once

#include "elements/lumped.hpp"

namespace tlsim {

/// A linearised Josephson junction: an inductor, with its own capacitance in parallel.
class Junction : public Inductor {
 public:
  Junction(Terminal at, Series inductance, Series of_capacitance)
      : Inductor(at, std::move(inductance)), capacitance(std::move(of_capacitance)) {}

  void stamp(Stamp& stamp) const override;
  Energy energy(const Solution& solution) const override;
  /// E_J/h, in Hz.
  double josephson_energy() const;

  Series capacitance;
};

}  // namespace tlsim
