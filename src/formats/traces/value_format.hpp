#pragma once

#include "formats/traces/samples.hpp"

namespace tlsim::traces {

Complex to_complex(const Sample& sample, ValueFormat format);

/// The format of --columns, or the one that the file states, or the only one that its numbers make plausible.
ValueFormat settle_format(const Samples& samples, const TraceOptions& options, Reading& reading);

}  // namespace tlsim::traces
