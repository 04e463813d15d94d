#pragma once

#include "tlsim/formats.hpp"

namespace tlsim {

/// Appends the shortest text that reads back as the same double.
void append_number(std::string& text, double value);

/// The same, always with an exponent. It is twice as fast, which counts for the entries of S.
void append_scientific(std::string& text, double value);

/// Calls format(text, row) for each row, on several threads and a few thousand rows at a time, and passes the
/// text on in order. `numbers_per_row` guides the size of the pieces.
void write_rows(const Sink& sink, std::size_t rows, std::size_t numbers_per_row, unsigned threads,
                const std::function<void(std::string&, std::size_t)>& format);

}  // namespace tlsim
