#pragma once

#include <optional>
#include <vector>

#include "fit/least_squares.hpp"

// Faults of the instrument, which are sharper than any resonance that the sweep resolves.
namespace tlsim::fit {

struct Glitches {
  std::vector<double> spikes;  ///< their frequencies
  std::vector<Step> steps;
};

/// The spikes and steps that show without a model, since the trace is smooth without them. A resonance with
/// few points is none, because a circle follows its tails better.
Glitches find_glitches(Points points, double delay);

/// The likeliest place of a step that a fit has left in its residuals, if they hint at one.
std::optional<double> likeliest_step(const Fit& fit);

/// Whether the points jump where a fit has a step. If they do not, the step only takes up a smooth misfit.
bool shows_in_the_data(const Step& step, const Fit& fit);

}  // namespace tlsim::fit
