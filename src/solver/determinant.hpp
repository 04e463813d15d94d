#pragma once

#include <optional>
#include <span>
#include <vector>

#include "solver/elimination.hpp"
#include "solver/replay.hpp"

namespace tlsim {

/// det M itself overflows on a large circuit, so its logarithm stands for it.
struct LogDeterminant {
  enum class Status { regular, zero, unknown };
  Status status = Status::unknown;
  Complex log;    ///< up to a multiple of 2πj
  Complex slope;  ///< d log det / df
};

/// log det M at complex frequencies, by the fast path. Where its fixed order loses too many digits, the
/// elimination is pivoted anew at that very frequency. It is for one thread.
class Determinant {
 public:
  enum class Accuracy { for_counting, for_refining };

  /// It is a function of f/unit, so a complex unit turns the plane.
  Determinant(const Equations& equations, double typical_frequency, const Execution& execution,
              Simd simd = available_simd().back(), Complex unit = 1);

  /// Whether det M vanishes at every frequency.
  bool vanishes() const { return compiled_.status == Compiled::Status::singular; }
  std::vector<LogDeterminant> at(std::span<const Complex> frequencies, Accuracy accuracy) const;

 private:
  const Equations& equations_;
  ReplayOptions options_;
  Compiled compiled_;
  mutable std::optional<Program> pivoted_;  // the last order that was chosen for one frequency
  Complex unit_;
};

}  // namespace tlsim
