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

/// For a steady current that enters at node p and leaves at node q, or through a short if they are the same.
inline double loop_inductance(const Multiport& model, std::size_t p, std::size_t q) {
  const Table& series = model.series_inductance;
  double sum = p == q ? series[p][p] : series[p][p] + series[q][q] - 2 * series[p][q];
  for (const Multiport::Mode& mode : model.modes)
    sum += mode.inductance.value_or(0) * std::pow(mode.turns[p] - (p == q ? 0 : mode.turns[q]), 2);
  return sum;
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

/// With all nodes open, and within the band.
inline std::vector<double> resonant_frequencies(const Multiport& model) {
  std::vector<double> all;
  for (const Multiport::Mode& mode : model.modes)
    if (mode.inductance && frequency_of(mode) < model.highest_frequency) all.push_back(frequency_of(mode));
  return all;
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

/// The worst relative difference, in the measure of Capacitance::accuracy.
inline double difference(const Table& a, const Table& b) {
  if (a.size() != b.size()) return infinity;
  double worst = 0;
  for (std::size_t p = 0; p < a.size(); ++p)
    for (std::size_t q = 0; q < a.size(); ++q) {
      const double scale = std::max(std::abs(b[p][q]), 0.01 * std::sqrt(b[p][p] * b[q][q]));
      if (const double miss = std::abs(a[p][q] - b[p][q]) / scale; !(miss <= worst)) worst = miss;
    }
  return worst;
}

/// The worst relative difference in ω² of the band's modes, and in Z at imaginary frequencies, where Z is a
/// sum of the two energies.
inline double difference(const Multiport& a, const Multiport& b) {
  double worst = 0;
  const auto include = [&](double miss) {
    if (!(std::abs(miss) <= worst)) worst = std::abs(miss);
  };
  for (const auto& [one, other] : {std::pair(&a, &b), std::pair(&b, &a)})
    for (std::size_t k = 0; k < one->modes.size(); ++k)
      if (const double f = frequency_of(one->modes[k]); f > 0 && f < a.highest_frequency)
        include(k < other->modes.size() ? std::pow(frequency_of(other->modes[k]) / f, 2) - 1 : infinity);
  for (const double share : {0.01, 0.3, 1.0})
    for (std::size_t p = 0; p < a.series_inductance.size(); ++p)
      for (std::size_t q = 0; q <= p; ++q) {
        const Complex f = -j * share * a.highest_frequency;
        include(std::abs(impedance(a, p, q, f) - impedance(b, p, q, f)) /
                std::sqrt(std::abs(impedance(b, p, p, f) * impedance(b, q, q, f))));
      }
  return worst;
}

}  // namespace tlsim::layout::response
