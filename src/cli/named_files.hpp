#pragma once

#include "options.hpp"

namespace tlsim {

/// Writes the Touchstone files that the netlist names with '.lin file='. One that it cannot hold, or that
/// lies outside the working folder, draws a warning.
ExitStatus write_named_files(const Design& design, const Report& report, const Options& options);

}  // namespace tlsim
