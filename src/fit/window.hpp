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
  /// The candidates that moved with it, in the order of the modes. A mode beyond them is a new find.
  std::vector<std::size_t> members;
};

/// Fits one candidate with its nearest neighbours, holding the others, on the simplest background that will
/// do. Returns nothing if the points are described as well without it.
std::optional<WindowFit> fit_window(const Survey& survey, std::span<const Candidate> candidates,
                                    std::size_t own);

}  // namespace tlsim::fit
