// Tuning solves  ln f_k(p) = ln f_k*  and  ln Q_k(p) = ln Q_k*  for the parameters p, within their bounds.
// f_k and Q_k are the frequency and the external Q of the pole of target k, and a star marks a wanted value.
#pragma once

#include <algorithm>
#include <map>
#include <optional>
#include <span>
#include <string>

#include "circuit/equations.hpp"
#include "fields/layout/layout_solver.hpp"

namespace tlsim {

struct TunedParameter {
  std::string name{};
  double start = 0;
  double low = -infinity;
  double high = infinity;
  bool has_user_bounds = false;
  double least_scale = 0;  ///< positive only if the parameter may reach zero

  /// What a change of the value is relative to.
  double scale(double value) const { return std::max(std::abs(value), least_scale); }
  double moved(double value, double relative) const {
    return std::clamp(value + relative * scale(value), low, high);
  }
  bool at_bound(double value) const { return value <= low || value >= high; }
};

struct TunedPole {
  Complex f;
  double q_ext = infinity;
  double participation = 0;              ///< the share of its energy in the elements of its own target
  std::vector<double> participations{};  ///< the same for every target
  Index dominant_element = 0;            ///< the one with the most energy
  bool is_harmonic = false;              ///< whether that element also has a lower mode
};

struct TuningTarget {
  std::optional<double> f{};
  std::optional<double> q{};
  std::string location{};  ///< the element or instance after in=, or empty
  std::string label{};     ///< for messages
  std::vector<TunedParameter> parameters{};
  std::vector<Index> elements{};  ///< in which its pole stores energy, sorted; empty for any pole
  /// Of a layout among those, only these parts count: the one that in= names, or those that its parameters
  /// move.
  std::map<Index, std::vector<layout::Part>> parts{};
  /// The relative tolerance of the 3D solutions that the tuning changes, or 0 if it changes none.
  double field_tolerance = 0;

  /// The larger error, in units of the tolerances. Those are 1 Hz, and 1e-6 in Q. With 3D solutions they are
  /// a fiftieth of field_tolerance in f and twice it in Q, well within what those leave uncertain.
  double error(const TunedPole& pole) const {
    const double in_f = f ? std::abs(pole.f.real() - *f) /
                                std::max(std::clamp(1.0, 1e-13 * *f, 1e-9 * *f), *f * field_tolerance / 50)
                          : 0;
    return std::max(in_f, q ? std::abs(pole.q_ext / *q - 1) / std::max(1e-6, 2 * field_tolerance) : 0);
  }
};

/// The values of all parameters, target by target, and the pole of each target there.
struct TuningPoint {
  std::vector<double> values{};
  std::vector<TunedPole> poles{};
};

/// Whether the poles of the targets a and b would clearly suit them better the other way round.
inline bool are_exchanged(std::span<const TunedPole> poles, std::size_t a, std::size_t b) {
  constexpr double margin = 1.5;
  return poles[a].participations[b] * poles[b].participations[a] >
         margin * poles[a].participation * poles[b].participation;
}

/// A pole for each target, or nothing if one is missing.
using FoundPoles = std::optional<std::vector<TunedPole>>;

}  // namespace tlsim
