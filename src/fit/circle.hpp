#pragma once

#include <vector>

#include "fit/model.hpp"

namespace tlsim::fit {

/// The points of a window with a delay taken out, averaged into a few bins so that weak resonances stand out.
struct Bins {
  Bins(Points window, double cable_delay);

  double centre;
  double half_span;
  double delay;
  double points_per_bin;
  std::vector<double> x;  ///< (f − centre)/half_span
  std::vector<Complex> s;
};

/// Σ |S − P(x)|² for the best polynomial P with that many terms.
double polynomial_misfit(const Bins& bins, std::size_t terms);

struct Circle {
  Mode mode;
  double misfit;    ///< Σ |S − model|² over the bins
  double size = 0;  ///< the largest that the resonant term gets in them
};

/// Fits S = P(x) + r/(x − p), which for a constant P is a circle, traversed as a resonance does.
/// It needs no guess, since S (x − p) = P(x) (x − p) + r is linear in p and in the polynomial on the right.
Circle fit_circle(const Bins& bins, std::size_t background_terms, Shape shape);

}  // namespace tlsim::fit
