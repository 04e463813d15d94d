#pragma once

#include "circuit/elements/lumped.hpp"
#include "circuit/wiring.hpp"

namespace tlsim {

class MutualInductance : public Element {
 public:
  explicit MutualInductance(Series coefficient) : Element({}), k(std::move(coefficient)) {}

  /// Adds one of the coils. Throws InputError if it is none.
  void couple(const Element& element);
  void stamp(Stamp& stamp) const override;
  Energy energy(const Solution& solution) const override;
  std::vector<Index> coupled_elements() const override;
  bool reciprocal() const override { return true; }

  std::vector<const Inductor*> inductors;
  Series k;
};

/// An error for each set of couplings whose inductance matrix no real coils can have.
void check_mutual_inductances(const Network& network, const WiringReport& report);

}  // namespace tlsim
