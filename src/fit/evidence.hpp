#pragma once

#include <optional>
#include <span>

#include "fit/window.hpp"

// How many modes the points of a window call for.
namespace tlsim::fit {

/// A likelihood-ratio test of a mode, against a fit with two more background terms in its place, and with
/// whatever spikes, steps, jitter and Kerr shifts could pass for it.
bool is_significant(const Window& window, const Fit& fit, std::size_t index);

/// A fit with more modes, if those are what turns the residuals into noise.
std::optional<Fit> with_hidden_modes(const Window& window, const Fit& constant, const Fit& best,
                                     std::span<const Candidate> satellites);

}  // namespace tlsim::fit
