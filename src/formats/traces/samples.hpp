#pragma once

#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "formats/traces/trace.hpp"

// The steps of read_trace: a reader for each kind of file gives Samples, whose numbers then become complex.
namespace tlsim::traces {

/// One point as the file spells it, before units apply.
struct Sample {
  double frequency;
  double first;
  double second;
  std::string_view text;  ///< where it stands
};

/// What a reader makes of a file: the points of one trace, and what the file says about their meaning.
struct Samples {
  std::vector<Sample> points;
  std::optional<FrequencyUnit> unit;
  std::vector<ValueFormat> formats;  ///< those that the file leaves possible
  std::optional<PortPair> entry;
  std::string_view heading;  ///< where the file describes its numbers, or else where they start
};

/// The entry to read, of those in the file: that of --trace, the only one, or S21 or S11 of two ports.
PortPair choose_entry(std::span<const PortPair> entries, const TraceOptions& options, std::string_view at,
                      const Reading& reading);

/// Reads one entry of a Touchstone file in Hz and as real and imaginary parts.
Samples read_touchstone(Reading& reading, const TraceOptions& options);

/// Reads one trace from CSV or column text: one result for each block, or each value of a stepped parameter.
std::vector<Samples> read_columns(Reading& reading, const TraceOptions& options);

/// The format of --columns, or the one that the file states, or the only one that its numbers make plausible.
ValueFormat resolve_format(const Samples& samples, const TraceOptions& options, Reading& reading);

}  // namespace tlsim::traces
