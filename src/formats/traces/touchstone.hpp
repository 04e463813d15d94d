#pragma once

#include "formats/traces/samples.hpp"

namespace tlsim::traces {

/// By the extension (.sNp, .ts), or else by an option line or [Version] before any data.
bool is_touchstone(const Reading& reading);

/// Reads one entry of a Touchstone file of version 1 or 2.
Samples read_touchstone(Reading& reading, const TraceOptions& options);

}  // namespace tlsim::traces
