#pragma once

#include "study/tune/knob_scale.hpp"
#include "study/tune/newton.hpp"

namespace tlsim {

/// Where a tuning stands, and the account of it that the user gets.
struct Outcome {
  std::span<const TuneRequest> cards;
  std::span<const Goal> goals;
  std::span<const KnobScale> scales;
  const TuningPoint& point;
  const std::vector<bool>& overtones;  ///< whether each card's pole is a higher harmonic
  const std::string& obstacle;         ///< why the last circuit could not be built

  TuneResult result() const;
  TuneResult without_pole(std::size_t card) const;
  /// Whether some parameter is at a bound.
  bool is_stopped() const;

 private:
  std::vector<NamedValue> values() const;
  std::string label(std::size_t card) const;
  std::vector<std::string> bounds_met(std::size_t card) const;
  std::string why_missed(std::size_t card) const;
};

}  // namespace tlsim
