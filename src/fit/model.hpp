#pragma once

#include <algorithm>
#include <cstddef>
#include <optional>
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

/// Points that own their numbers.
struct Selection {
  std::vector<double> f;
  std::vector<Complex> s;

  /// Those for which keeps(f, s) holds.
  template <class Predicate>
  Selection(Points from, Predicate keeps) {
    for (std::size_t i = 0; i < from.size(); ++i) {
      if (!keeps(from.f[i], from.s[i])) continue;
      f.push_back(from.f[i]);
      s.push_back(from.s[i]);
    }
  }
  Points points() const { return {f, s}; }
};

inline Selection every_nth(Points points, std::size_t n) {
  return {points, [n, count = std::size_t{0}](double, Complex) mutable { return count++ % n == 0; }};
}

/// The value that the given share of the values lies below.
double quantile(std::vector<double> values, double share);

/// The mean of values that are exponentially distributed, as |noise|² is, from their median. So a few
/// outliers do not count.
inline double typical_power(std::span<const double> powers) {
  return quantile({powers.begin(), powers.end()}, 0.5) / std::numbers::ln2;
}

/// The values within `reach` places of one.
template <class T>
std::span<const T> around(const std::vector<T>& values, std::size_t middle, std::size_t reach) {
  const std::size_t first = middle - std::min(middle, reach);
  return std::span(values).subspan(first, std::min(middle + reach + 1, values.size()) - first);
}

/// How resonances combine. Dips multiply, since each has a zero of its own, which gives its internal loss
/// however near the others are. Peaks add.
enum class Shape { dip, peak };

/// A resonance as the paper's (1) writes it.
struct Mode {
  Complex pole;    ///< f_p in Hz. With exp(+jωt), it decays if Im f_p > 0
  Complex weight;  ///< in Hz: B of (1) for a dip, and the residue for a peak
  /// Kerr's effect: the stored energy moves the pole by kerr/(1 + 4y²) Hz, where y is the distance from the
  /// moved pole in linewidths.
  std::optional<double> kerr = {};

  double frequency() const { return pole.real(); }
  double linewidth() const { return 2 * std::abs(pole.imag()); }
  /// The diameter d of a dip, with its direction: 1 + w/(f − f_p) = 1 − d/(1 + 2jQ (f/f_r − 1)).
  Complex diameter() const { return weight / (j * pole.imag()); }
};

/// With fewer, the sweep does not resolve a mode.
inline constexpr std::size_t least_points_in_linewidth = 3;
std::size_t points_in_linewidth(const Mode& mode, Points points);

/// Where the segments of a sweep meet, the instrument's gain and phase may jump.
struct Step {
  double f;      ///< between two points
  Complex gain;  ///< on everything above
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
/// each times the gains of the steps below f. One dip on a constant P is the paper's (4).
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
  std::vector<Step> steps;
  std::vector<Mode> fixed;  ///< those known from other windows
  double fixed_delay;       ///< τ in the terms of fixed peaks

  Complex operator()(double f) const { return at(f, fixed_part(f)); }

  /// The product of the fixed dips or the sum of the fixed peaks. It does not change during a fit.
  Complex fixed_part(double f) const;
  Complex background_at(double f) const;
  Complex gain_at(double f) const;
  double jump_at(const Step& step) const { return std::abs((*this)(step.f) * (step.gain - 1.0)); }
  /// The diameter of the first mode's circle in the plane of S.
  double circle_size() const;
  Complex at(double f, Complex fixed_value) const;

  /// The parameters as real numbers: pole and weight of each mode, the background, the steps' gains, the Kerr
  /// shifts, and the delay if it is free.
  std::vector<double> parameters() const;
  void set_parameters(std::span<const double> values);

  struct Slope {
    Complex s;
    Complex by_shift;  ///< the tangent of the circle
  };
  /// S while jitter moves each free mode by `shift` linewidths. Also writes its derivative by each parameter.
  Slope differentiate(double f, Complex fixed_value, double shift, std::span<Complex> derivatives) const;
};

}  // namespace tlsim::fit
