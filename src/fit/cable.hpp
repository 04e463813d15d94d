#pragma once

#include <span>

#include "fit/model.hpp"
#include "tlsim/fit.hpp"

namespace tlsim::fit {

/// The delay that most of the points show, in s. Resonances disturb it only if they fill much of the span.
/// The phase must turn by less than π between neighbouring points.
double typical_delay(Points points);

/// |third difference|² of each four neighbouring points, scaled so that for noise its mean is that of
/// |noise|².
std::vector<double> roughness(Points points, double delay);

/// The mean of |noise|², from the typical scatter between neighbouring points.
double noise_power(Points points, double delay);

/// The delay of a wide trace once its dips are taken out. The error comes from the scatter between parts of
/// the trace, and so includes the effect of ripple.
Estimate delay_between_dips(Points points, std::span<const Mode> dips);

}  // namespace tlsim::fit
