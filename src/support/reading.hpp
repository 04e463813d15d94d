#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "support/diagnostics.hpp"

// Text files of numbers in rows, as instruments and other programs write them.
namespace tlsim::tabular {

/// Views into a source's text, so that each knows its place.
using Fields = std::vector<std::string_view>;

/// The lines that are not blank.
Fields split_lines(std::string_view text);

/// The trimmed and unquoted fields of a line. The delimiter ' ' stands for any run of spaces and tabs.
Fields split_fields(std::string_view line, char delimiter);

struct Number {
  double value;
  char decimal_mark;  ///< '.', ',', or 0 for a whole number
};

/// A finite number with a decimal point or comma. Digits may be grouped where that has one reading only, as
/// in 6,005,000 or 6.005,25.
std::optional<Number> parse_number(std::string_view field);

/// NaN or an infinity, as C, Python, MATLAB and Windows spell them.
std::optional<double> parse_non_finite(std::string_view field);

/// The file being read: gives each complaint its place, and holds all numbers to one decimal mark.
class Reading {
 public:
  Reading(const Source& source, DiagnosticLog& diagnostics) : source_(source), diagnostics_(diagnostics) {}

  const Source& source() const { return source_; }
  std::string_view name() const { return source_.name; }
  std::string_view text() const { return source_.text; }

  /// The value of a field, which must be a number.
  double number(std::string_view field);
  /// Likewise, but it may be NaN or infinite.
  double measured(std::string_view field);

  /// In these, `at` is a part of text().
  [[noreturn]] void fail(std::string_view at, std::string message) const;
  void warn(std::string_view at, std::string message);
  void note(std::string_view at, std::string message);
  void note(std::string message);
  void add(const Diagnostic& remark) { diagnostics_.add(remark); }

 private:
  Place place(std::string_view at) const;

  const Source& source_;
  DiagnosticLog& diagnostics_;
  char decimal_mark_ = 0;
};

/// The empty view at the end of a text: the place of something that is missing.
inline std::string_view end_of(std::string_view text) { return text.substr(text.size()); }

}  // namespace tlsim::tabular
