#pragma once

// What a circuit makes of a Multiport.

#include <array>
#include <complex>

#include "fields/layout/layout_solver.hpp"
#include "support/constants.hpp"

namespace tlsim::layout::response {

/// Without loss, at a complex frequency in Hz.
inline Complex impedance(const Multiport& model, std::size_t p, std::size_t q, Complex frequency) {
  const Complex s = 2 * pi * j * frequency;
  Complex z = s * model.series_inductance[p][q];
  for (const Multiport::Mode& mode : model.modes)
    z += mode.turns[p] * mode.turns[q] /
         (s * mode.capacitance + (mode.inductance ? 1.0 / (s * *mode.inductance) : 0.0));
  return z;
}

/// det(Z + z0) of a two-port.
inline Complex loaded_determinant(const Multiport& model, Complex frequency, double z0) {
  const Complex mutual = impedance(model, 0, 1, frequency);
  return (impedance(model, 0, 0, frequency) + z0) * (impedance(model, 1, 1, frequency) + z0) -
         mutual * mutual;
}

/// S11 and S21 of a two-port.
inline std::array<Complex, 2> scattering(const Multiport& model, double frequency, double z0) {
  const Complex determinant = loaded_determinant(model, frequency, z0);
  return {1.0 - 2 * z0 * (impedance(model, 1, 1, frequency) + z0) / determinant,
          2 * z0 * impedance(model, 0, 1, frequency) / determinant};
}

inline double frequency_of(const Multiport::Mode& mode) {
  return mode.inductance ? 1 / (2 * pi * std::sqrt(*mode.inductance * mode.capacitance)) : 0;
}

struct Resonance {
  double f;
  double q;
};

/// The pole of a loaded two-port that belongs to its open-circuit mode nearest to `near`.
inline Resonance resonance(const Multiport& model, double near, double z0) {
  double open = 0;
  for (const Multiport::Mode& mode : model.modes)
    if (std::abs(frequency_of(mode) - near) < std::abs(open - near)) open = frequency_of(mode);
  const auto function = [&](Complex f) { return (f - open) * loaded_determinant(model, f, z0); };
  Complex previous = open * Complex(1, 2e-5), f = open * Complex(1.0001, 1e-5);
  for (int pass = 0; pass < 50 && std::abs(f - previous) > 1e-3; ++pass) {
    const Complex next = f - function(f) * (f - previous) / (function(f) - function(previous));
    previous = f;
    f = next;
  }
  return {f.real(), f.real() / (2 * f.imag())};
}

}  // namespace tlsim::layout::response
