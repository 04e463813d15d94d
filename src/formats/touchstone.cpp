#include <fmt/core.h>

#include <algorithm>

#include "formats/writers.hpp"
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

}  // namespace

void write_touchstone(const Report& report, const Sink& sink, TouchstoneVersion version, unsigned threads) {
  const Run& run = report.runs.at(0);
  const SweepResult* const sweep = run.first<SweepResult>();
  if (sweep == nullptr) throw SolverError("there is no sweep to write as Touchstone");
  const std::size_t ports = run.ports.size();
  const bool is_two =
      version == TouchstoneVersion::two ||
      std::ranges::any_of(run.ports, [&](const PortInfo& port) { return port.z0 != run.ports[0].z0; });

  std::string head = comment("Written by tlsim", TLSIM_VERSION) + comment("Title:", report.title);
  for (std::size_t k = 0; k < ports; ++k)
    head += comment(fmt::format("Terminal {}:", k + 1), run.ports[k].name);
  for (const Analysis& analysis : run.analyses)
    for (const Remark& remark : analysis.remarks)
      if (remark.severity == Severity::error && analysis.kind() == SweepResult::kind)
        head += comment("Not trusted:", remark.text);
  if (is_two) head += "[Version] 2.0\n";
  head += fmt::format("# Hz S RI R {}\n", run.ports[0].z0);
  if (is_two) {
    head += fmt::format("[Number of Ports] {}\n{}", ports, ports == 2 ? "[Two-Port Data Order] 21_12\n" : "");
    head += fmt::format("[Number of Frequencies] {}\n[Reference]\n", sweep->f.size());
    for (const PortInfo& port : run.ports) head += fmt::format(" {}", port.z0);
    head += "\n[Network Data]\n";
  }
  sink(head);

  write_rows(
      sink, sweep->f.size(), 1 + 2 * ports * ports, threads, [&](std::string& text, std::size_t point) {
        append_number(text, sweep->f[point]);
        for (std::size_t row = 0; row < ports; ++row) {
          for (std::size_t column = 0; column < ports; ++column) {
            // Two ports take one line, column by column. More take a line for each row, or each four entries
            // of it.
            if (ports > 2 && column % 4 == 0 && row + column > 0) text += '\n';
            const Complex s = ports == 2 ? sweep->s.at(point, column, row) : sweep->s.at(point, row, column);
            append_scientific(text += ' ', s.real());
            append_scientific(text += ' ', s.imag());
          }
        }
        text += '\n';
      });
  if (is_two) sink("[End]\n");
}

}  // namespace tlsim
