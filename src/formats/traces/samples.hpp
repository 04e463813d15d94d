#pragma once

#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "formats/traces/fields.hpp"
#include "formats/traces/trace.hpp"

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

}  // namespace tlsim::traces
