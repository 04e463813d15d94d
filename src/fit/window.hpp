#pragma once

#include <optional>
#include <span>

#include "fit/least_squares.hpp"
#include "fit/search.hpp"

namespace tlsim::fit {

/// The fit of one resonance to the points around it. That resonance is the first mode of the model.
struct WindowFit {
  Fit fit;
  std::size_t first_point;
  /// The candidates that were free in it, in the order of the modes. Any further mode was added by the fit.
  std::vector<std::size_t> members;
};

/// Fits one candidate with its nearest neighbours, holding the others, on the simplest background that will
/// do. Returns nothing if the points are described as well without it.
std::optional<WindowFit> fit_window(const Scan& scan, std::span<const Candidate> candidates, std::size_t own);

/// Adds the fit's resonance to the result, with the quantities of the paper's (4) and any warnings.
void report_resonance(const WindowFit& window, const Scan& scan, TraceKind kind, FitResult& result);

}  // namespace tlsim::fit
