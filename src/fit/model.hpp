#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "support/constants.hpp"

namespace tlsim::fit {

/// Consecutive points of a trace.
struct Points {
  std::span<const double> f;
  std::span<const Complex> s;

  std::size_t size() const { return f.size(); }
  double span() const { return f.back() - f.front(); }
  double centre() const { return (f.front() + f.back()) / 2; }
  bool covers(double frequency) const { return frequency >= f.front() && frequency <= f.back(); }
  Points part(std::size_t first, std::size_t count) const {
    return {f.subspan(first, count), s.subspan(first, count)};
  }
  /// The index of the first point at or above a frequency.
  std::size_t index_of(double frequency) const;
  /// The largest |S|².
  double peak_power() const;
};

/// How resonances combine. Dips multiply, since each has a zero of its own, which gives its internal loss
/// however near the others are. Peaks add.
enum class Shape { dip, peak };

/// A resonance as the paper's (1) writes it.
struct Mode {
  Complex pole;    ///< f_p in Hz. With exp(+jωt), it decays if Im f_p > 0
  Complex weight;  ///< in Hz: B of (1) for a dip, and the residue for a peak

  double frequency() const { return pole.real(); }
  double linewidth() const { return 2 * std::abs(pole.imag()); }
};

/// exp(−2πjfτ), the effect of a cable.
inline Complex cable(double f, double delay) { return std::polar(1.0, -2 * pi * f * delay); }

/// Writes the Chebyshev polynomials T_0(x), T_1(x), … into the terms, each times the scale.
void chebyshev_terms(double x, Complex scale, std::span<Complex> terms);

/// S in a window of the trace, with a polynomial P for the background:
///
///     dips:   S = exp(−2πj (f − f_c) τ) P(f) Π [1 + w/(f − f_p)]
///     peaks:  S = exp(−2πj (f − f_c) τ) P(f) + Σ w exp(−2πj (f − f_p) τ) / (f − f_p)
///
/// One dip on a constant P is the paper's (4).
struct Model {
  Model(Shape form, Points window, double cable_delay)
      : shape(form),
        centre(window.centre()),
        half_span(window.span() / 2),
        delay(cable_delay),
        fixed_delay(cable_delay) {}

  Shape shape;
  double centre;  ///< f_c
  double half_span;
  double delay;
  bool delay_is_free = false;
  std::vector<Mode> modes;          ///< those whose parameters are free
  std::vector<Complex> background;  ///< P in Chebyshev polynomials of (f − f_c)/half_span
  std::vector<Mode> fixed;          ///< those known from other windows
  double fixed_delay;               ///< τ in the terms of fixed peaks

  Complex operator()(double f) const { return at(f, fixed_part(f)); }

  /// The product of the fixed dips or the sum of the fixed peaks. It does not change during a fit.
  Complex fixed_part(double f) const;
  Complex background_at(double f) const;
  Complex at(double f, Complex fixed_value) const;

  /// The parameters as real numbers: pole and weight of each mode, the background, and the delay if it is
  /// free.
  std::vector<double> parameters() const;
  void set_parameters(std::span<const double> values);

  /// Returns S, and writes its derivative by each parameter.
  Complex differentiate(double f, Complex fixed_value, std::span<Complex> derivatives) const;
};

}  // namespace tlsim::fit
