#pragma once

#include "circuit/elements/element_card.hpp"
#include "circuit/wiring.hpp"

namespace tlsim {

class Port : public Element {
 public:
  Port(Terminal at, Series impedance, Complex driving_wave = 0.0)
      : Element({at}), z0(std::move(impedance)), drive(driving_wave) {}

  void stamp(Stamp& stamp) const override;
  std::optional<double> port_impedance() const override { return z0.real(); }
  /// In W, for peak amplitudes.
  double outgoing_power(const Solution& solution) const { return std::norm(solution.unknowns_of(id)[1]) / 2; }

  Series z0;
  Complex drive;                  ///< the incoming wave in .ac, in √W
  std::optional<long long> wish;  ///< the number that ngspice's portnum demands
  std::size_t number = 0;         ///< from 0, set by number_ports
};

/// Numbers the ports, and lists them in the network. Gives a message for each wish that cannot be met.
std::vector<WiringFault> number_ports(Network& network);

}  // namespace tlsim
