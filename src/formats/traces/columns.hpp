#pragma once

#include "formats/traces/samples.hpp"

namespace tlsim::traces {

/// Reads one trace from CSV or column text: one result for each block, or each value of a stepped parameter.
std::vector<Samples> read_columns(Reading& reading, const TraceOptions& options);

}  // namespace tlsim::traces
