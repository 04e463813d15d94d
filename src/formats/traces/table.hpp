#pragma once

#include "formats/traces/fields.hpp"

namespace tlsim::traces {

/// A block of rows of numbers, with the text above it.
struct Table {
  char delimiter = ' ';
  std::size_t width = 0;             ///< fields in a typical row, without empty ones at its end
  std::vector<std::size_t> numeric;  ///< the columns that hold numbers in a typical row, from 0
  Fields preamble;                   ///< titles, comments and headers, without their comment marks
  Fields rows;

  /// The fields of a line, without a comment or empty fields at its end.
  Fields fields(std::string_view line) const;
};

/// Finds the delimiter and the rows. There is one table, unless BEGIN and END lines mark several.
std::vector<Table> find_tables(Reading& reading);

}  // namespace tlsim::traces
