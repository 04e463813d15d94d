#pragma once

#include "circuit/wiring.hpp"

namespace tlsim {

class Port : public Element {
 public:
  Port(Terminal at, Series impedance, Complex driving_wave = 0.0)
      : Element({at}), z0(std::move(impedance)), drive(driving_wave) {}

  void stamp(Stamp& stamp) const override;
  std::optional<double> port_impedance() const override { return z0.real(); }
  bool reciprocal() const override { return true; }

  Series z0;
  Complex drive;                             ///< the incoming wave in .ac, in √W
  std::optional<long long> demanded_number;  ///< from 1, as by ngspice's portnum
};

/// Numbers the ports, and lists them in the network. Reports each port that cannot have the number that it
/// asks for.
void number_ports(Network& network, const WiringReport& report);

}  // namespace tlsim
