#pragma once

#include <optional>
#include <vector>

#include "fit/model.hpp"

namespace tlsim::fit {

/// The fewest points in which a resonance is looked for.
inline constexpr std::size_t least_points = 12;

/// A trace, and what holds for all of it.
struct Survey {
  Survey(Points all, Shape form, std::optional<double> given_delay);

  Points points;
  Shape shape;
  bool delay_is_given;
  double delay;      ///< as given, or else a rough one
  double noise;      ///< the mean of |noise|²
  double smoothing;  ///< 1 for independent noise, and more where neighbouring points share theirs
};

/// Something that may be a resonance.
struct Candidate {
  Mode mode;
  double delay;  ///< the one with which it was found
};

/// Whether two poles are alike in place and width, as far as the points resolve them.
bool are_alike(const Mode& a, const Mode& b, Points points);

/// Fits circles to windows of every size and place, and keeps one candidate for each resonance that they
/// show.
std::vector<Candidate> find_candidates(const Survey& survey);

/// The best circle through a window, over a range of delays about the typical one.
Candidate best_circle(Points window, const Survey& survey);

}  // namespace tlsim::fit
