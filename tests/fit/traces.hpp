#pragma once

#include <cmath>
#include <cstdint>
#include <functional>
#include <random>
#include <vector>

#include "formats/traces/trace.hpp"

/// Traces with a known truth. They share no code with the fit.
namespace tlsim::testing {

using Response = std::function<Complex(double)>;

/// Gives the same numbers with every standard library, which its distributions do not.
class Random {
 public:
  explicit Random(std::uint64_t seed) : engine_(seed) {}
  double between(double low, double high) {
    return low + (high - low) * std::ldexp(static_cast<double>(engine_() >> 11), -53);
  }
  /// Normal in each part, by the method of Box and Muller.
  Complex normal(double sigma) {
    const double radius = sigma * std::sqrt(-2 * std::log(1 - between(0, 1)));
    return std::polar(radius, between(0, 2 * pi));
  }

 private:
  std::mt19937_64 engine_;
};

/// The paper's (4), corrected, without the cable.
struct Resonator {
  double f;
  double q_ext;
  double q_int;
  double phi = 0;

  double q() const { return 1 / (1 / q_int + std::cos(phi) / q_ext); }
  double linewidth() const { return f / q(); }
  Complex peak(double at) const {
    return std::polar(q() / q_ext, phi) / (1.0 + 2.0 * j * q() * (at / f - 1));
  }
  Complex response(TraceKind kind, double at) const {
    return kind == TraceKind::transmission ? peak(at)
                                           : 1.0 - (kind == TraceKind::notch ? 1.0 : 2.0) * peak(at);
  }
};

inline constexpr double cable_delay = 60e-9;

inline Complex through_cable(double f) { return std::polar(0.3, 1.1 - 2 * pi * f * cable_delay); }

inline std::vector<double> grid(double first, double last, std::size_t count) {
  std::vector<double> f;
  for (std::size_t i = 0; i < count; ++i)
    f.push_back(first + (last - first) * static_cast<double>(i) / static_cast<double>(count - 1));
  return f;
}

inline std::vector<double> grid_around(const Resonator& r, double linewidths, std::size_t count) {
  return grid(r.f - 0.45 * linewidths * r.linewidth(), r.f + 0.55 * linewidths * r.linewidth(), count);
}

/// The response behind the cable. The noise is relative to the cable's level, in each part.
inline Trace measure(TraceKind kind, const std::vector<double>& f, const Response& response, double noise,
                     std::uint64_t seed = 1) {
  Random random(seed);
  Trace trace{f, {}, kind, {}};
  for (const double at : f) trace.s.push_back(through_cable(at) * (response(at) + random.normal(noise)));
  return trace;
}

inline Response response_of(TraceKind kind, const std::vector<Resonator>& resonators) {
  return [=](double f) {
    Complex s = kind == TraceKind::transmission ? 0 : 1;
    for (const Resonator& r : resonators)
      s = kind == TraceKind::transmission ? s + r.peak(f) : s * r.response(kind, f);
    return s;
  };
}

}  // namespace tlsim::testing
