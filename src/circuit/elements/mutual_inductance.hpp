#pragma once

#include "circuit/elements/lumped.hpp"
#include "circuit/wiring.hpp"

namespace tlsim {

class MutualInductance : public Element {
 public:
  MutualInductance(std::vector<const Inductor*> coupled, Series coefficient)
      : Element({}), inductors(std::move(coupled)), k(std::move(coefficient)) {}

  void stamp(Stamp& stamp) const override;
  Energy energy(const Solution& solution) const override;
  std::vector<Index> coupled_elements() const override;

  std::vector<const Inductor*> inductors;
  Series k;
};

/// An error for each set of K cards whose inductance matrix no real coils can have.
std::vector<WiringFault> check_mutual_inductances(const Network& network);

}  // namespace tlsim
