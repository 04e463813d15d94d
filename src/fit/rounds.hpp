#pragma once

#include <vector>

#include "fit/least_squares.hpp"
#include "fit/search.hpp"

namespace tlsim::fit {

/// The fit of one resonance to the points around it. That resonance is the first mode of the model.
struct WindowFit {
  Fit fit;
  /// The candidates that were free in it, in the order of the modes. Any further mode was added by the fit.
  std::vector<std::size_t> members;
};

/// A fit of each candidate.
struct Round {
  std::vector<WindowFit> fits;
  bool same_modes = true;  ///< none was dropped or added
  bool moved = false;      ///< so far that its window no longer suits
};

/// Fits the candidates in rounds, until each has seen the final values of the others, and returns the last.
/// The list is left with the modes that were kept.
Round fit_candidates(const Scan& scan, std::vector<Candidate>& candidates, const Execution& execution);

}  // namespace tlsim::fit
