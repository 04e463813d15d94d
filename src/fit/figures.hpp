#pragma once

#include "fit/window.hpp"
#include "tlsim/fit.hpp"

namespace tlsim::fit {

/// Turns a fit into the figures of (4) and judges them. Adds the resonance to the result, with its messages.
void report_resonance(const WindowFit& window, const Survey& survey, TraceKind kind, FitResult& result);

}  // namespace tlsim::fit
