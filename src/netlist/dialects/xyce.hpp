#pragma once

#include "netlist/language/card.hpp"
#include "tlsim/analyses.hpp"

namespace tlsim::dialects {

/// A sweep that still lacks its grid, or nothing if the card turns itself off.
std::optional<SweepRequest> read_lin(const Card& card);

/// What a card ".preprocess replaceground" says, and nothing for any other.
std::optional<bool> replaces_ground(const syntax::Card& card);
/// The names that it makes ground.
bool is_ground_synonym(std::string_view node);

}  // namespace tlsim::dialects
