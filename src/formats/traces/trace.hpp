#pragma once

#include "support/constants.hpp"
#include "support/diagnostics.hpp"
#include "tlsim/fit.hpp"

namespace tlsim {

/// Reads Touchstone or column text. Whatever it infers goes to the diagnostics as a note.
/// Throws InputError for a file that is bad or ambiguous: a DiagnosticError, unless a limit is exceeded.
Trace read_trace(const Source& source, const TraceOptions& options, DiagnosticLog& diagnostics);

}  // namespace tlsim
