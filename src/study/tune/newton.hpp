#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "study/tune/tracking.hpp"

namespace tlsim {

/// What one pole should be, and the variables that chiefly move it.
struct Goal {
  std::optional<double> f;
  std::optional<double> q;
  std::vector<std::size_t> variables;

  /// The larger of the two misses, each in units of what is promised: 1 Hz, and 1e-6 in Q.
  double miss(const Sighting& sighting) const;
};

/// Newton's method on ln f and ln Q, inside bounds, in variables of order one.
struct TuningProblem {
  using Sightings = std::vector<std::optional<Sighting>>;

  std::vector<Goal> goals;
  std::vector<double> low;
  std::vector<double> high;
  /// The poles at these variables, given where they are expected, and whether to search for them if they are
  /// not there. All are absent if the circuit cannot be built.
  std::function<Sightings(const std::vector<double>&, const std::vector<Sighting>&, bool)> observe;
  /// How many neighbours in frequency a goal's variables move, on each side. Absent if they may move all
  /// poles.
  std::optional<std::size_t> bandwidth;
  double difference_step = 1e-7;
  double good_miss = 1e-3;
  int most_iterations = 80;
};

struct TuningPoint {
  std::vector<double> variables;
  std::vector<Sighting> poles;
};

/// The point nearest to the goals that was met on the way.
TuningPoint approach(const TuningProblem& problem, TuningPoint start, const Execution& execution);

/// For poles within a few linewidths of each other, which one long step would mix up. It moves the goals from
/// where the poles are, in steps that are halved where they fail. Gives nothing if it does not arrive.
std::optional<TuningPoint> approach_gradually(const TuningProblem& problem, TuningPoint start,
                                              const Execution& execution);

}  // namespace tlsim
