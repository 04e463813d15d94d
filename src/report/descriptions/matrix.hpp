#pragma once

#include "report/descriptions/description.hpp"

namespace tlsim::descriptions {

void fields(auto& field, Is<MatrixResult> auto& x) {
  field("f", x.f);
  field("unknowns", x.unknowns);
  field("equations", x.equations);
  field("entries", x.entries);
  field("log_abs_det", x.log_abs_det);
  field("arg_det", x.arg_det);
}

inline bool restore(MatrixResult& x, std::size_t /*ports*/) {
  return std::ranges::all_of(x.entries, [&](const auto& entry) {
    return entry.row < x.equations.size() && entry.column < x.unknowns.size();
  });
}

inline Tables tables(const MatrixResult& result, const View& /*view*/) {
  Table table{"matrix",
              fmt::format("M(f) at {}{}: {} unknowns, {} entries", with_unit(result.f.real(), "Hz", 12),
                          result.f.imag() != 0 ? " + j " + with_unit(result.f.imag(), "Hz", 12) : "",
                          result.unknowns.size(), result.entries.size()),
              {count("", "row"), count("", "column"), text("equation", "equation"),
               text("unknown", "unknown"), number("real", "re", 9), number("imaginary", "im", 9)},
              result.entries.size()};
  table.row = [&result](std::size_t k) {
    const auto& [row, column, value] = result.entries[k];
    return TableRow{whole(row),   whole(column), result.equations[row], result.unknowns[column],
                    value.real(), value.imag()};
  };
  table.notes = {result.log_abs_det ? fmt::format("ln |det M| = {:.10g}, arg det M = {:.10g} rad",
                                                  *result.log_abs_det, result.arg_det)
                                    : "det M = 0"};
  return {table};
}

}  // namespace tlsim::descriptions
