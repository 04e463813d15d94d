#pragma once

#include <array>
#include <vector>

#include "support/constants.hpp"

namespace tlsim::testing {

/// Quarter-wave resonators, each hung by a capacitor on a feedline, solved with ABCD matrices.
struct Feedline {
  struct Hanger {
    double f;            ///< of the bare resonator
    double capacitance;  ///< F
    double q_int = infinity;
  };
  std::vector<Hanger> hangers;
  double z_in = 50;
  double z_out = 50;
  double section_delay = 11e-12;  ///< of the 50 Ω line before each hanger

  /// V and Z_in I at the input, for 1 V across the output port.
  std::array<Complex, 2> input(Complex f) const {
    constexpr double z0 = 50;
    Complex v = 1;
    Complex i = 1 / z_out;
    for (const Hanger& hanger : hangers) {
      const Complex stub = z0 * std::tanh(pi / 2 * f / hanger.f * (j + 0.5 / hanger.q_int));
      i += v / (stub + 1.0 / (2 * pi * j * f * hanger.capacitance));
      const Complex theta = 2 * pi * f * section_delay;
      const Complex v_before = v * std::cos(theta) + j * z0 * i * std::sin(theta);
      i = i * std::cos(theta) + j * v / z0 * std::sin(theta);
      v = v_before;
    }
    return {v, z_in * i};
  }

  Complex s21(Complex f) const {
    const auto [v, zi] = input(f);
    return 2 * std::sqrt(z_in / z_out) / (v + zi);
  }

  Complex s11(Complex f) const {
    const auto [v, zi] = input(f);
    return (v - zi) / (v + zi);
  }

  /// Where a hanger shorts the line: the zero of S21.
  Complex zero(const Hanger& hanger) const {
    const Complex loss = 1.0 - 0.5 * j / hanger.q_int;
    Complex f = hanger.f;
    for (int step = 0; step < 30; ++step)
      f = hanger.f * (1.0 - 2 / pi * std::atan(2 * pi * f * hanger.capacitance * 50.0)) / loss;
    return f;
  }

  /// The pole of a hanger, by the secant method on (f − zero)/S21.
  Complex pole(const Hanger& hanger) const {
    const Complex shorted = zero(hanger);
    const auto value = [&](Complex f) { return (f - shorted) / s21(f); };
    Complex a = shorted + 1e4 * j;
    Complex b = shorted + 2e4 * j;
    for (int step = 0; step < 50 && std::abs(b - a) > 1e-3; ++step) {
      const Complex next = b - value(b) * (b - a) / (value(b) - value(a));
      a = b;
      b = next;
    }
    return b;
  }
};

}  // namespace tlsim::testing
