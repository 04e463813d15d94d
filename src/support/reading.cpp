#include "support/reading.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <limits>
#include <utility>

#include "support/text.hpp"

namespace tlsim::tabular {
namespace {

constexpr std::size_t npos = std::string_view::npos;

/// Like trim, but a blank field keeps its place in the source.
std::string_view trim_in_place(std::string_view field) {
  const std::string_view trimmed = trim(field);
  return trimmed.empty() ? field.substr(0, 0) : trimmed;
}

std::string_view unquoted(std::string_view field) {
  field = trim_in_place(field);
  const bool quoted = field.size() >= 2 && (field[0] == '"' || field[0] == '\'') && field.back() == field[0];
  return quoted ? trim_in_place(field.substr(1, field.size() - 2)) : field;
}

/// Where the first field ends. A delimiter does not count between quotes, or in the name S(2,1).
std::size_t field_length(std::string_view line, char delimiter) {
  bool quoted = false;
  for (std::size_t at = 0; at < line.size(); ++at) {
    const char c = line[at];
    if (c == '"') quoted = !quoted;
    if (quoted || !(c == delimiter || (delimiter == ' ' && c == '\t'))) continue;
    const bool in_name =
        c == ',' && at >= 3 && lower(line[at - 3]) == 's' && (line[at - 2] == '(' || line[at - 2] == '[');
    if (!in_name) return at;
  }
  return line.size();
}

std::optional<double> parse_plain(std::string_view text) {
  double value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc{} || end != text.data() + text.size() || !std::isfinite(value)) return std::nullopt;
  return value;
}

/// Removes the separators from digits in groups of three. False if the text does not start with such groups.
bool ungroup(std::string& text) {
  const std::size_t start = text.starts_with('-') ? 1 : 0;
  std::size_t at = text.find_first_not_of("0123456789", start);
  if (at == npos || at == start || at > start + 3 || text[start] == '0') return false;
  const char separator = text[at];
  if (std::string_view(",. '").find(separator) == npos) return false;
  for (; at < text.size() && text[at] == separator; at += 3) {
    if (std::min(text.find_first_not_of("0123456789", at + 1), text.size()) != at + 4) return false;
    text.erase(at, 1);
  }
  return text.find(separator) == npos;
}

std::optional<Number> parse_with_either_mark(std::string text) {
  const std::size_t at = text.find_first_of(".,");
  const char mark = at == npos ? '\0' : std::exchange(text[at], '.');
  const std::optional<double> value = parse_plain(text);
  return value ? std::optional(Number{*value, mark}) : std::nullopt;
}

}  // namespace

Fields split_lines(std::string_view text) {
  Fields lines;
  while (!text.empty()) {
    const std::string_view line = text.substr(0, text.find('\n'));
    if (!trim(line).empty()) lines.push_back(line);
    text.remove_prefix(std::min(line.size() + 1, text.size()));
  }
  return lines;
}

Fields split_fields(std::string_view line, char delimiter) {
  Fields fields;
  while (true) {
    const std::size_t length = field_length(line, delimiter);
    if (length > 0 || delimiter != ' ') fields.push_back(unquoted(line.substr(0, length)));
    if (length == line.size()) return fields;
    line.remove_prefix(length + 1);
  }
}

std::optional<Number> parse_number(std::string_view field) {
  constexpr std::size_t longest = 400;
  if (field.starts_with('+') && !field.starts_with("+-")) field.remove_prefix(1);
  if (field.empty() || field.size() > longest) return std::nullopt;
  if (const std::optional<double> value = parse_plain(field))
    return Number{*value, field.find('.') == npos ? '\0' : '.'};
  std::string text(field);
  if (const std::optional<Number> number = parse_with_either_mark(text)) return number;
  return ungroup(text) ? parse_with_either_mark(text) : std::nullopt;
}

std::optional<double> parse_non_finite(std::string_view field) {
  const bool negative = field.starts_with('-');
  if (negative || field.starts_with('+')) field.remove_prefix(1);
  if (field.empty() || (is_digit(field[0]) && !field.starts_with("1.#"))) return std::nullopt;
  const std::string word = lower(field);
  if (word == "inf" || word == "infinity" || word == "∞" || word.starts_with("1.#inf"))
    return (negative ? -1 : 1) * std::numeric_limits<double>::infinity();
  if (word == "nan" || word.starts_with("nan(") || word.starts_with("1.#")) return std::nan("");
  return std::nullopt;
}

double Reading::measured(std::string_view field) {
  const std::optional<double> value = parse_non_finite(field);
  return value ? *value : number(field);
}

double Reading::number(std::string_view field) {
  if (field.empty()) fail(field, "a number is missing here");
  const std::optional<Number> parsed = parse_number(field);
  if (!parsed) fail(field, fmt::format("expected a finite number, but found '{}'", field));
  if (decimal_mark_ == 0) decimal_mark_ = parsed->decimal_mark;
  if (parsed->decimal_mark != 0 && parsed->decimal_mark != decimal_mark_)
    fail(field,
         fmt::format("'{}' has the decimal mark '{}', but an earlier number has '{}'; save the file with "
                     "one decimal mark and no thousands separators",
                     field, parsed->decimal_mark, decimal_mark_));
  return parsed->value;
}

Place Reading::place(std::string_view at) const {
  return {&source_, static_cast<std::size_t>(at.data() - source_.text.data())};
}

void Reading::fail(std::string_view at, std::string message) const {
  throw error_at(place(at), std::move(message));
}

void Reading::warn(std::string_view at, std::string message) {
  diagnostics_.add(diagnostic_at(place(at), Severity::warning, std::move(message)));
}

void Reading::note(std::string_view at, std::string message) {
  diagnostics_.add(diagnostic_at(place(at), Severity::note, std::move(message)));
}

void Reading::note(std::string message) { diagnostics_.add({Severity::note, std::move(message)}); }

}  // namespace tlsim::tabular
