#include <fmt/core.h>

#include <algorithm>
#include <initializer_list>
#include <set>

#include "formats/traces/samples.hpp"
#include "formats/traces/table.hpp"

namespace tlsim::traces {
namespace {

using Columns = std::vector<std::size_t>;  // counted from 0

constexpr std::string_view how_to_pick =
    "give the columns of the frequency and the two values, as in --pick 1,2,3";

/// The columns to read, from 0.
struct Choice {
  std::size_t frequency;
  std::size_t first;
  std::size_t second;
};

bool is_value(Quantity quantity) { return quantity != Quantity::unknown && quantity != Quantity::frequency; }

bool is_among(Quantity quantity, std::initializer_list<Quantity> any) {
  return quantity == Quantity::unknown || std::ranges::find(any, quantity) != any.end();
}

/// The formats that two headings allow.
std::vector<ValueFormat> possible_formats(Quantity first, Quantity second) {
  using enum Quantity;
  const bool may_be_linear = is_among(first, {magnitude, linear});
  const bool may_be_decibels = is_among(first, {magnitude, decibels});
  const bool may_be_degrees = is_among(second, {phase, degrees});
  const bool may_be_radians = is_among(second, {phase, radians});
  std::vector<ValueFormat> formats;
  if (is_among(first, {real}) && is_among(second, {imaginary}))
    formats.push_back(ValueFormat::real_imaginary);
  if (may_be_linear && may_be_degrees) formats.push_back(ValueFormat::magnitude_degrees);
  if (may_be_decibels && may_be_degrees) formats.push_back(ValueFormat::decibel_degrees);
  if (may_be_linear && may_be_radians) formats.push_back(ValueFormat::magnitude_radians);
  if (may_be_decibels && may_be_radians) formats.push_back(ValueFormat::decibel_radians);
  return formats;
}

/// Decides which columns of a table to read.
class ColumnChooser {
 public:
  ColumnChooser(const Table& table, const Header& header, const TraceOptions& options, Reading& reading)
      : table_(table), header_(header), options_(options), reading_(reading) {}

  Choice choose() const {
    if (options_.pick) return picked(*options_.pick);
    const std::size_t frequency = frequency_column();
    if (const auto pair = named_pair(columns_of_trace())) return {frequency, pair->first, pair->second};

    Columns others = table_.numeric;
    std::erase(others, frequency);
    if (others.size() != 2)
      fail(fmt::format("cannot tell which of the {} columns hold a complex value; {}", table_.width,
                       how_to_pick));
    const Heading& first = header_.columns[others[0]];
    const Heading& second = header_.columns[others[1]];
    if (possible_formats(first.quantity, second.quantity).empty() ||
        (first.entry && second.entry && first.entry != second.entry))
      fail(
          "a fit needs the real and imaginary parts of one trace, or its magnitude and phase, and the header "
          "names neither pair");
    return {frequency, others[0], others[1]};
  }

 private:
  [[noreturn]] void fail(std::string message) const { reading_.fail(header_.text, std::move(message)); }

  /// Whether a column changes from the first row to the second, as a frequency does and a setting does not.
  bool varies(std::size_t column) const {
    if (table_.rows.size() < 2) return true;
    const Fields first = table_.fields(table_.rows[0]);
    const Fields second = table_.fields(table_.rows[1]);
    return column >= std::min(first.size(), second.size()) || first[column] != second[column];
  }

  Choice picked(ColumnNumbers numbers) const {
    const std::set<std::size_t> distinct{numbers.frequency, numbers.first, numbers.second};
    if (distinct.size() != 3 || *distinct.begin() < 1 || *distinct.rbegin() > table_.width)
      fail(fmt::format("--pick needs three different columns from 1 to {}", table_.width));
    return {numbers.frequency - 1, numbers.first - 1, numbers.second - 1};
  }

  std::size_t frequency_column() const {
    Columns named;
    Columns with_unit;
    for (const std::size_t column : table_.numeric) {
      if (header_.columns[column].quantity == Quantity::frequency) named.push_back(column);
      if (header_.columns[column].unit) with_unit.push_back(column);
    }
    Columns candidates = named.empty() ? with_unit : named;
    constexpr std::size_t most_candidates = 64;
    if (candidates.size() > 1 && candidates.size() < most_candidates)
      std::erase_if(candidates, [&](std::size_t column) { return !varies(column); });
    if (candidates.size() == 1) return candidates[0];
    const std::size_t first = table_.numeric[0];
    const bool first_is_free = !is_value(header_.columns[first].quantity);
    if (named.empty() && with_unit.empty() && first_is_free && table_.numeric.size() == 3) return first;
    fail(fmt::format("cannot tell which of the {} columns to read; {}", table_.width, how_to_pick));
  }

  /// The value columns of the chosen entry, or all of them if none is named.
  Columns columns_of_trace() const {
    Columns columns;
    std::set<PortPair> entries;
    for (const std::size_t column : table_.numeric) {
      const Heading& heading = header_.columns[column];
      if (!is_value(heading.quantity)) continue;
      columns.push_back(column);
      if (heading.entry) entries.insert(*heading.entry);
    }
    if (entries.empty()) return columns;
    const PortPair chosen =
        choose_entry(std::vector(entries.begin(), entries.end()), options_, header_.text, reading_);
    std::optional<PortPair> current;  // in "S21 (dB), phase" the name covers both
    Columns own;
    for (const std::size_t column : columns) {
      if (header_.columns[column].entry) current = header_.columns[column].entry;
      if (current == chosen) own.push_back(column);
    }
    return own.size() < 2 && entries.size() == 1 ? columns : own;
  }

  /// The column with the first of these quantities that any has.
  std::optional<std::size_t> find(const Columns& columns, std::initializer_list<Quantity> quantities) const {
    for (const Quantity quantity : quantities) {
      Columns found = columns;
      std::erase_if(found, [&](std::size_t column) { return header_.columns[column].quantity != quantity; });
      if (found.size() > 1)
        fail(fmt::format("columns {} and {} hold the same kind of value; {}", found[0] + 1, found[1] + 1,
                         how_to_pick));
      if (!found.empty()) return found[0];
    }
    return std::nullopt;
  }

  std::optional<std::pair<std::size_t, std::size_t>> named_pair(const Columns& columns) const {
    using enum Quantity;
    const auto re = find(columns, {real});
    const auto im = find(columns, {imaginary});
    if (re && im) return std::pair(*re, *im);
    const auto size = find(columns, {decibels, linear, magnitude});
    const auto angle = find(columns, {degrees, radians, phase});
    if (size && angle) return std::pair(*size, *angle);
    return std::nullopt;
  }

  const Table& table_;
  const Header& header_;
  const TraceOptions& options_;
  Reading& reading_;
};

/// Refuses a row whose fields may have slipped into other columns.
void check_width(std::string_view row, const Fields& fields, const Table& table, const Header& header,
                 Choice choice, const Reading& reading) {
  const std::size_t needed = 1 + (table.delimiter == ' ' ? table.numeric.back() : 0);
  if (fields.size() < std::max({needed, choice.frequency + 1, choice.first + 1, choice.second + 1}))
    reading.fail(end_of(row),
                 fmt::format("this row ends after {} of the {} columns", fields.size(), table.width));
  if (fields.size() > header.columns.size() && parse_number(fields[header.columns.size()]))
    reading.fail(fields[header.columns.size()],
                 fmt::format("this row has {} columns, but the others have {}", fields.size(), table.width));
}

void read_table(const Table& table, const TraceOptions& options, Reading& reading,
                std::vector<Samples>& all) {
  const Header header = read_header(table);
  const Choice choice = ColumnChooser(table, header, options, reading).choose();
  const Heading& first = header.columns[choice.first];
  const Heading& second = header.columns[choice.second];

  Samples blank;
  blank.unit = header.columns[choice.frequency].unit;
  if (!blank.unit) blank.unit = unit_in_remarks(table);
  blank.formats = possible_formats(first.quantity, second.quantity);
  blank.entry = first.entry ? first.entry : second.entry;
  blank.heading = header.text;
  if (options.trace && blank.entry != options.trace)
    reading.fail(header.text,
                 fmt::format("the header does not name these columns {}; leave out --trace, or {}",
                             options.trace->spelled(), how_to_pick));

  // tlsim writes its stepped parameters in front of f_hz, and each of their values starts a new sweep.
  const bool stepped = header.text.find("f_hz,s11_re") != std::string_view::npos;
  const auto parameter_count = static_cast<std::ptrdiff_t>(stepped ? choice.frequency : 0);
  std::optional<Fields> parameters;
  for (const std::string_view row : table.rows) {
    const Fields fields = table.fields(row);
    check_width(row, fields, table, header, choice, reading);
    Fields leading(fields.begin(), fields.begin() + parameter_count);
    if (parameters != leading) all.push_back(blank);
    parameters = std::move(leading);
    all.back().points.push_back({reading.number(fields[choice.frequency]),
                                 reading.number(fields[choice.first]), reading.number(fields[choice.second]),
                                 fields[choice.frequency]});
  }
}

}  // namespace

std::vector<Samples> read_columns(Reading& reading, const TraceOptions& options) {
  std::vector<Samples> all;
  for (const Table& table : find_tables(reading)) read_table(table, options, reading, all);
  return all;
}

}  // namespace tlsim::traces
