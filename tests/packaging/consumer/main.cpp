#include <cstdio>
#include <tlsim/circuit.hpp>

int main() {
  const auto wire = tlsim::CrossSection::single(50.22, 6.225);
  const auto coupler = tlsim::CrossSection::coupler(48.33, 50.22, 0.1, 6.225);
  tlsim::Circuit circuit;
  circuit.add_port("P1", "in", 48.33);
  circuit.add_port("P2", "out", 48.33);
  circuit.add_line("Tc", {"in", "a"}, {"out", "b"}, coupler, 400e-6);
  circuit.add_line("Ts", {"a"}, {"0"}, wire, 3600e-6);
  circuit.add_line("To", {"b"}, {"tip"}, wire, 1000e-6);
  for (const tlsim::Eigenmode& mode : circuit.poles(4e9, 8e9))
    std::printf("%.0f Hz, Q = %.2f\n", mode.f, mode.q);
}
