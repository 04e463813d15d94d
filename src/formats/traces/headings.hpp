#pragma once

#include <optional>
#include <vector>

#include "formats/traces/table.hpp"
#include "formats/traces/trace.hpp"

namespace tlsim::traces {

/// What a column holds. A `magnitude` may be linear or in dB, and a `phase` in degrees or radians.
enum class Quantity {
  unknown,
  frequency,
  real,
  imaginary,
  magnitude,
  linear,
  decibels,
  phase,
  degrees,
  radians
};

/// What the header says about one column.
struct Heading {
  Quantity quantity = Quantity::unknown;
  std::optional<FrequencyUnit> unit;
  std::optional<PortPair> entry;
};

struct Header {
  std::vector<Heading> columns;  ///< at least one for each column of the table
  std::string_view text;         ///< its line, or else the first row
};

/// Finds the header among the lines above a table. Names and units may stand on lines of their own.
Header read_header(const Table& table);

/// The unit in a remark above the table, such as "frequencies in GHz".
std::optional<FrequencyUnit> unit_in_remarks(const Table& table);

}  // namespace tlsim::traces
