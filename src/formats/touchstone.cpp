#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "formats/sink.hpp"
#include "formats/writers.hpp"
#include "support/constants.hpp"
#include "support/text.hpp"

namespace tlsim {
namespace {

/// The format is ASCII. Readers take some comments, such as "! Port Impedance", for data, so user text never
/// starts a comment.
std::string comment(std::string_view label, std::string_view text) {
  std::string line = fmt::format("! {} ", label);
  for (const char c : printable(text))
    if ((c & 0xC0) != 0x80) line += (c & 0x80) != 0 ? '?' : c == '!' ? '.' : c;
  return line + '\n';
}

/// The two numbers of an entry.
std::pair<double, double> in_notation(Complex value, Notation notation) {
  if (notation == Notation::real_imaginary) return {value.real(), value.imag()};
  constexpr double least = 1e-30;  // stands in for 0, which has no value in decibels
  const double size = std::abs(value);
  return {notation == Notation::magnitude_angle ? size : 20 * std::log10(std::max(size, least)),
          std::arg(value) * 180 / pi};
}

}  // namespace

void write_touchstone(const Report& report, Format format, const Sink& sink, unsigned threads) {
  if (report.shard)
    throw InputError("a shard cannot be written as Touchstone; write JSON, and merge the shards first");
  const Run& run = report.runs.at(0);
  require_touchstone_fits(report.runs.size() * static_cast<std::size_t>(std::ranges::count(
                                                   run.analyses, SweepResult::kind, &Result::kind)),
                          run.ports.size());
  const SweepResult* const sweep = run.first<SweepResult>();
  if (sweep == nullptr) throw SolverError("the sweep has no result to write as Touchstone");
  const MatrixSequence& matrices = sweep->y ? *sweep->y : sweep->z ? *sweep->z : sweep->s;
  // The format has no mark for a point without a value, so that is left out.
  const auto has_value = [&](std::size_t point) { return !std::isnan(matrices.at(point, 0, 0).real()); };
  std::size_t points = 0;
  for (std::size_t point = 0; point < sweep->f.size(); ++point) points += has_value(point) ? 1U : 0U;
  const std::size_t ports = run.ports.size();
  const bool is_two =
      format == Format::touchstone_two ||
      std::ranges::any_of(run.ports, [&](const PortInfo& port) { return port.z0 != run.ports[0].z0; });

  std::string head = comment("Written by tlsim", TLSIM_VERSION) + comment("Title:", report.title);
  for (std::size_t k = 0; k < ports; ++k)
    head += comment(fmt::format("Terminal {}:", k + 1), run.ports[k].name);
  for (const Diagnostic& remark : sweep->remarks)
    if (remark.severity == Severity::error) head += comment("Not trusted:", remark.text);
  if (is_two) head += "[Version] 2.0\n";
  const double z0 = run.ports[0].z0;
  const double scale = is_two ? 1 : sweep->y ? z0 : sweep->z ? 1 / z0 : 1;  // version 1 normalises Y and Z
  constexpr std::array notations{"RI", "MA", "DB"};
  head += fmt::format("# Hz {} {} R {}\n",
                      sweep->y   ? 'Y'
                      : sweep->z ? 'Z'
                                 : 'S',
                      notations[static_cast<std::size_t>(sweep->notation)], z0);
  if (is_two) {
    head += fmt::format("[Number of Ports] {}\n{}", ports, ports == 2 ? "[Two-Port Data Order] 21_12\n" : "");
    head += fmt::format("[Number of Frequencies] {}\n[Reference]\n", points);
    for (const PortInfo& port : run.ports) head += fmt::format(" {}", port.z0);
    head += "\n[Network Data]\n";
  }
  sink(head);

  write_rows(sink, sweep->f.size(), 1 + 2 * ports * ports, threads,
             [&](std::string& text, std::size_t point) {
               if (!has_value(point)) return;
               append_number(text, sweep->f[point]);
               for (std::size_t row = 0; row < ports; ++row) {
                 for (std::size_t column = 0; column < ports; ++column) {
                   // Two ports take one line, column by column. More take a line for each row, or each four
                   // entries of it.
                   if (ports > 2 && column % 4 == 0 && row + column > 0) text += '\n';
                   const Complex entry =
                       ports == 2 ? matrices.at(point, column, row) : matrices.at(point, row, column);
                   const auto [first, second] = in_notation(scale * entry, sweep->notation);
                   append_scientific(text += ' ', first);
                   append_scientific(text += ' ', second);
                 }
               }
               text += '\n';
             });
  if (is_two) sink("[End]\n");
}

}  // namespace tlsim
