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

/// Errors for wiring that makes M singular at every frequency, and warnings for likely slips.
std::vector<WiringFault> check_wiring(const Network& network);

}  // namespace tlsim
