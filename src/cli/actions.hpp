#pragma once

#include "cli/options.hpp"

namespace tlsim {

/// Does what the command line asks, and prints its messages. Throws InputError or SolverError if it cannot.
ExitStatus perform(const Options& options);

}  // namespace tlsim
