#pragma once

#include <optional>
#include <vector>

#include "fit/model.hpp"

namespace tlsim::fit {

/// The fewest points in which a resonance is looked for.
inline constexpr std::size_t least_points = 12;

/// A whole trace, with estimates of its delay and its noise.
struct Scan {
  Scan(Points all, Shape form, std::optional<double> given_delay);

  Points points;
  Shape shape;
  bool delay_is_given;
  double delay;      ///< as given, or else a rough one
  double noise;      ///< the mean of |noise|²
  double smoothing;  ///< 1 for independent noise, and more where neighbouring points share theirs
};

/// A possible resonance, as the start of a fit.
struct Candidate {
  Mode mode;
  double delay;             ///< the one with which it was found
  double misfit_ratio = 0;  ///< of its circle to a polynomial; the lower, the clearer the resonance
};

/// Whether two poles are alike in place and width, as far as the points resolve them.
bool are_alike(const Mode& a, const Mode& b, Points points);

/// Fits circles to windows of every size and place, and keeps one candidate for each resonance that they
/// show.
std::vector<Candidate> find_candidates(const Scan& scan);

/// The best circle through a window, over a range of delays about the typical one.
Candidate best_circle(Points window, const Scan& scan);

}  // namespace tlsim::fit
