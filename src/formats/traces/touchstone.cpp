#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "formats/traces/samples.hpp"
#include "support/limits.hpp"
#include "support/text.hpp"

namespace tlsim::traces {
namespace {

constexpr Limit port_limit{"ports of a Touchstone file", 1000};

/// "# GHz S MA R 50", whose parts may come in any order or be left out.
struct OptionLine {
  std::string_view text;
  FrequencyUnit unit = FrequencyUnit::ghz;
  ValueFormat format = ValueFormat::magnitude_degrees;
  std::string_view parameter;     ///< S, Y, Z, G or H, if given
  std::string_view unknown_word;  ///< the first, if any
};

enum class MatrixFormat { full, lower, upper };

/// Everything that a file says before its numbers, and the lines that hold them.
struct Contents {
  bool version_2 = false;
  std::optional<OptionLine> option_line;
  std::optional<std::size_t> ports;
  std::optional<bool> s21_before_s12;
  std::optional<std::string_view> frequency_count;
  MatrixFormat matrix = MatrixFormat::full;
  Fields data;
};

/// The lines without their comments.
Fields statements(std::string_view text) {
  Fields lines = split_lines(text);
  for (std::string_view& line : lines) line = trim(line.substr(0, line.find('!')));
  std::erase_if(lines, [](std::string_view line) { return line.empty(); });
  return lines;
}

std::string extension(std::string_view name) {
  const std::size_t dot = name.rfind('.');
  return dot == std::string_view::npos ? "" : lower(name.substr(dot + 1));
}

/// The N of ".sNp".
std::optional<std::size_t> ports_in_name(std::string_view name) {
  const std::string ending = extension(name);
  if (ending.size() < 3 || ending.size() > 6 || ending.front() != 's' || ending.back() != 'p') return {};
  const std::string digits = ending.substr(1, ending.size() - 2);
  if (!std::ranges::all_of(digits, is_digit) || digits[0] == '0') return {};
  return std::stoul(digits);
}

OptionLine parse_option_line(std::string_view line) {
  constexpr std::array<std::string_view, 4> units{"hz", "khz", "mhz", "ghz"};
  constexpr std::array<std::string_view, 3> formats{"ri", "ma", "db"};
  OptionLine options;
  options.text = line;
  const Fields words = split_fields(line.substr(1), ' ');
  for (std::size_t i = 0; i < words.size() && options.unknown_word.empty(); ++i) {
    const std::string word = lower(words[i]);
    if (const auto* unit = std::ranges::find(units, word); unit != units.end())
      options.unit = static_cast<FrequencyUnit>(unit - units.begin());
    else if (const auto* format = std::ranges::find(formats, word); format != formats.end())
      options.format = static_cast<ValueFormat>(format - formats.begin());
    else if (word == "s" || word == "y" || word == "z" || word == "g" || word == "h")
      options.parameter = words[i];
    else if (word == "r")
      while (i + 1 < words.size() && parse_number(words[i + 1])) ++i;  // the fit needs no impedance
    else
      options.unknown_word = words[i];
  }
  return options;
}

OptionLine checked_option_line(std::string_view line, const Reading& reading) {
  const OptionLine options = parse_option_line(line);
  if (!options.unknown_word.empty())
    reading.fail(
        options.unknown_word,
        fmt::format("'{}' has no meaning in an option line such as '# GHz S RI R 50'", options.unknown_word));
  if (!options.parameter.empty() && !same_name(options.parameter, "s"))
    reading.fail(options.parameter,
                 fmt::format("the file holds {}-parameters; save it as S-parameters", options.parameter));
  return options;
}

std::size_t read_port_count(std::string_view value, Reading& reading) {
  const double ports = reading.number(value);
  if (ports < 1 || ports != std::floor(ports))
    reading.fail(value, "the number of ports must be a whole number above zero");
  port_limit.enforce(ports);
  return static_cast<std::size_t>(ports);
}

/// The part of a version 2 file that a keyword opens.
enum class Section { keywords, reference, information, network, rest };

Section apply_keyword(std::string_view line, Contents& contents, Reading& reading) {
  const std::size_t close = line.find(']');
  if (close == std::string_view::npos) reading.fail(end_of(line), "this keyword lacks its ']'");
  const std::string keyword = lower(trim(line.substr(1, close - 1)));
  const std::string_view value = close + 1 == line.size() ? end_of(line) : trim(line.substr(close + 1));

  if (keyword == "reference") return Section::reference;
  if (keyword == "begin information") return Section::information;
  if (keyword == "network data") return Section::network;
  if (keyword == "noise data" || keyword == "end") return Section::rest;
  if (keyword == "version") {
    if (std::floor(reading.number(value)) != 2) reading.fail(value, "[Version] must be 2.0 or 2.1");
    contents.version_2 = true;
  } else if (keyword == "number of ports") {
    contents.ports = read_port_count(value, reading);
  } else if (keyword == "number of frequencies") {
    contents.frequency_count = value;
  } else if (keyword == "two-port data order") {
    if (value != "12_21" && value != "21_12") reading.fail(value, "the data order must be 12_21 or 21_12");
    contents.s21_before_s12 = value == "21_12";
  } else if (keyword == "matrix format") {
    constexpr std::array<std::string_view, 3> names{"full", "lower", "upper"};
    const auto* name = std::ranges::find(names, lower(value));
    if (name == names.end()) reading.fail(value, "the matrix format must be Full, Lower or Upper");
    contents.matrix = static_cast<MatrixFormat>(name - names.begin());
  } else if (keyword != "number of noise frequencies") {
    reading.fail(line, fmt::format("the keyword {} is not supported", line.substr(0, close + 1)));
  }
  return Section::keywords;
}

Contents read_contents(Reading& reading) {
  Contents contents;
  Section section = Section::network;  // version 1 has no other
  for (const std::string_view line : statements(reading.text())) {
    if (section == Section::rest) break;
    if (section == Section::information) {
      if (same_name(line, "[end information]")) section = Section::keywords;
    } else if (line[0] == '[') {
      section = apply_keyword(line, contents, reading);
    } else if (line[0] == '#') {
      const OptionLine options = checked_option_line(line, reading);
      if (!contents.option_line)
        contents.option_line = options;
      else if (options.unit != contents.option_line->unit || options.format != contents.option_line->format)
        reading.fail(line, "this option line contradicts the first one");
    } else if (section == Section::network) {
      contents.data.push_back(line);
    } else if (section != Section::reference) {
      reading.fail(line, "expected a keyword, such as [Network Data], before this line");
    }
  }
  return contents;
}

/// A point is a frequency and n² pairs. Its first line has an odd count of numbers, and the others even ones.
std::size_t ports_by_counting(const Fields& data, const Reading& reading) {
  std::size_t count = split_fields(data[0], ' ').size();
  for (std::size_t i = 1; i < data.size(); ++i) {
    const std::size_t more = split_fields(data[i], ' ').size();
    if (more % 2 != 0) break;
    count += more;
  }
  const auto ports = static_cast<std::size_t>(std::sqrt(static_cast<double>(count) / 2));
  if (ports == 0 || count != 1 + 2 * ports * ports)
    reading.fail(data[0], fmt::format("this point has {} numbers, but n ports need 1 + 2n²", count));
  return ports;
}

/// The entries of one point, in the order of the file.
std::vector<PortPair> stored_entries(const Contents& contents, std::size_t ports, const Reading& reading) {
  if (ports == 2 && contents.matrix == MatrixFormat::full) {
    if (contents.version_2 && !contents.s21_before_s12)
      reading.fail(contents.data[0], "a two-port file needs [Two-Port Data Order] before its data");
    if (contents.s21_before_s12.value_or(true)) return {{1, 1}, {2, 1}, {1, 2}, {2, 2}};
  }
  std::vector<PortPair> entries;
  for (std::size_t row = 1; row <= ports; ++row)
    for (std::size_t column = 1; column <= ports; ++column)
      if (contents.matrix == MatrixFormat::full ||
          (contents.matrix == MatrixFormat::lower ? column <= row : column >= row))
        entries.push_back({row, column});
  return entries;
}

/// Reads the pair at the given position from each point of `pairs` pairs.
std::vector<Sample> read_points(const Contents& contents, std::size_t pairs, std::size_t position,
                                Reading& reading) {
  constexpr std::size_t numbers_in_noise_line = 5;
  const std::size_t size = 1 + 2 * pairs;
  const bool noise_may_follow = !contents.version_2 && pairs == 4 &&
                                split_fields(contents.data[0], ' ').size() != numbers_in_noise_line;
  std::vector<Sample> points;
  std::vector<double> numbers;
  std::string_view start;
  const auto fail_count = [&](std::size_t count) {
    reading.fail(start, fmt::format("this point has {} numbers, but needs {}: a frequency and {} {}", count,
                                    size, pairs, pairs == 1 ? "pair" : "pairs"));
  };
  bool in_noise = false;
  for (const std::string_view line : contents.data) {
    const Fields fields = split_fields(line, ' ');
    if (numbers.empty()) {
      start = line;
      // Version 1 marks its noise parameters only by a frequency that does not rise.
      in_noise = in_noise || (noise_may_follow && fields.size() == numbers_in_noise_line && !points.empty() &&
                              reading.number(fields[0]) <= points.back().frequency);
      if (in_noise && fields.size() == numbers_in_noise_line) continue;
      if (in_noise) reading.fail(line, "expected five noise parameters, as on the line before");
    } else if (numbers.size() + fields.size() > size || (!contents.version_2 && fields.size() % 2 != 0)) {
      fail_count(numbers.size());
    }
    for (const std::string_view field : fields) numbers.push_back(reading.number(field));
    if (numbers.size() > size) fail_count(numbers.size());
    if (numbers.size() < size) continue;
    points.push_back({numbers[0], numbers[1 + 2 * position], numbers[2 + 2 * position], start});
    limits::points.enforce(static_cast<double>(points.size()));
    numbers.clear();
  }
  if (!numbers.empty()) fail_count(numbers.size());
  if (contents.frequency_count &&
      reading.number(*contents.frequency_count) != static_cast<double>(points.size()))
    reading.fail(*contents.frequency_count, fmt::format("the file announces {} frequencies, but holds {}",
                                                        *contents.frequency_count, points.size()));
  return points;
}

}  // namespace

bool is_touchstone(const Reading& reading) {
  if (ports_in_name(reading.name()) || extension(reading.name()) == "ts") return true;
  const Fields lines = statements(reading.text());
  if (lines.empty()) return false;
  if (lower(lines[0]).starts_with("[version]")) return true;
  if (lines[0][0] != '#') return false;
  const OptionLine options = parse_option_line(lines[0]);  // or a comment above columns, such as "# GHz"
  return options.unknown_word.empty() &&
         (!options.parameter.empty() || options.format == ValueFormat::real_imaginary);
}

Samples read_touchstone(Reading& reading, const TraceOptions& options) {
  Contents contents = read_contents(reading);
  if (contents.data.empty()) reading.fail(end_of(reading.text()), "the file holds no network data");
  const std::string_view start = contents.data[0];
  if (options.pick) reading.fail(start, "--pick is for tables; choose from a Touchstone file with --trace");
  if (!contents.option_line && !(options.unit && options.columns))
    reading.fail(start,
                 "there is no option line such as '# GHz S RI R 50'; add one, or give --unit and --columns");
  if (contents.version_2 && !contents.ports) reading.fail(start, "[Number of Ports] is missing");
  if (!contents.ports) contents.ports = ports_in_name(reading.name());
  const std::size_t ports = contents.ports ? *contents.ports : ports_by_counting(contents.data, reading);
  port_limit.enforce(static_cast<double>(ports));

  const std::vector<PortPair> stored = stored_entries(contents, ports, reading);
  std::vector<PortPair> offered = stored;
  if (contents.matrix != MatrixFormat::full)  // half of a symmetric matrix
    for (const PortPair entry : stored)
      if (entry.to != entry.from) offered.push_back({entry.from, entry.to});
  const PortPair entry = choose_entry(offered, options, start, reading);
  auto position = std::ranges::find(stored, entry);
  if (position == stored.end()) position = std::ranges::find(stored, PortPair{entry.from, entry.to});

  Samples samples;
  samples.points =
      read_points(contents, stored.size(), static_cast<std::size_t>(position - stored.begin()), reading);
  samples.entry = entry;
  samples.heading = start;
  if (contents.option_line) {
    samples.unit = contents.option_line->unit;
    samples.formats = {contents.option_line->format};
    samples.heading = contents.option_line->text;
  }
  return samples;
}

}  // namespace tlsim::traces
