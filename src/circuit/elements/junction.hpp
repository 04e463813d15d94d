#pragma once

#include "circuit/elements/lumped.hpp"

namespace tlsim {

/// A linearised Josephson junction: an inductor, with its own capacitance in parallel.
class Junction : public Inductor {
 public:
  Junction(Terminal at, Series inductance, Series of_capacitance)
      : Inductor(at, std::move(inductance)), capacitance(std::move(of_capacitance)) {}

  void stamp(Stamp& stamp) const override;
  Energy energy(const Solution& solution) const override;
  std::optional<double> josephson_energy() const override;

  Series capacitance;
};

}  // namespace tlsim
