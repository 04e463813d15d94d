#pragma once

#include <string>
#include <vector>

#include "circuit/network.hpp"
#include "support/diagnostics.hpp"

namespace tlsim {

struct WiringFault {
  Severity severity;
  Index element;  ///< where to point
  std::string message;
};

/// For each element, whether it is a short between nodes that earlier shorts have joined.
std::vector<bool> redundant_shorts(const Network& network);
/// Then nothing decides how much of the current it carries.
bool lies_in_loop_of_shorts(const Network& network, const Element& wire);

/// Errors for wiring that makes M singular at every frequency, and warnings for likely slips.
std::vector<WiringFault> check_wiring(const Network& network);

}  // namespace tlsim
