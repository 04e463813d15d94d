#pragma once

#include <optional>
#include <vector>

#include "fit/model.hpp"

namespace tlsim::fit {

/// The fewest points in which a resonance is looked for.
inline constexpr std::size_t least_points = 12;

/// A trace without its gaps and large spikes, with estimates of its delay and its noise.
struct Scan {
  Scan(Points all, Shape form, std::optional<double> given_delay, std::vector<Step> known_steps);

  Points points;
  Shape shape;
  std::vector<Step> steps;
  bool delay_is_given;
  double delay;               ///< as given, or else a rough one
  std::vector<double> rough;  ///< its roughness()
  double noise;               ///< the mean of |noise|²
  double smoothing;           ///< 1 for independent noise, and more where neighbouring points share theirs
};

/// A possible resonance, as the start of a fit.
struct Candidate {
  Mode mode;
  double delay;             ///< the one with which it was found
  double misfit_ratio = 0;  ///< of its circle to a polynomial; the lower, the clearer the resonance
  double strength = 0;      ///< the Σ |S − polynomial|² that its circle explains
  double size = 0;          ///< of its circle
  /// The weaker circles on its flanks, which may be no more than its jitter or distortion. The clearest is
  /// first.
  std::vector<Candidate> satellites = {};
  bool was_fitted = false;
  bool is_plain_to_see = false;  ///< then it is kept however badly it fits
};

/// Whether two poles are alike in place and width, as far as the points resolve them.
bool are_alike(const Mode& a, const Mode& b, Points points);

/// Makes each candidate that may belong to a stronger one a satellite of that.
std::vector<Candidate> grouped(std::vector<Candidate> all, Points points);

/// Fits circles to windows of every size and place, and keeps one candidate for each resonance that they
/// show. The smallest come first.
std::vector<Candidate> find_candidates(const Scan& scan);

/// The best circle through a window, over a range of delays about the typical one.
Candidate best_circle(Points window, const Scan& scan);

}  // namespace tlsim::fit
