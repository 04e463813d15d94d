#pragma once

#include "fit/least_squares.hpp"
#include "fit/search.hpp"

namespace tlsim::fit {

/// The first mode of a fit, with the quantities of the paper's (4) and any doubt. It adds its remarks to
/// those given.
Resonance describe_resonance(const Fit& fit, const Scan& scan, const Trace& trace, Diagnostics& remarks);

}  // namespace tlsim::fit
