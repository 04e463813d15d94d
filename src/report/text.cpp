#include "support/text.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "report/report_tables.hpp"
#include "report/writers.hpp"

namespace tlsim {
namespace {

std::string formatted(const Table& table) {
  std::vector<std::size_t> shown;
  for (std::size_t k = 0; k < table.columns.size(); ++k)
    if (!table.columns[k].heading.empty()) shown.push_back(k);
  std::vector<std::vector<std::string>> lines(table.rows > 0 ? table.rows + 1 : 0);
  std::vector<std::size_t> widths(shown.size());
  for (std::size_t line = 0; line < lines.size(); ++line) {
    const TableRow row = line > 0 ? table.row(line - 1) : TableRow();
    for (std::size_t k = 0; k < shown.size(); ++k) {
      const Column& column = table.columns[shown[k]];
      lines[line].push_back(line > 0 ? cell_text(column, row[shown[k]]) : printable(column.heading));
      widths[k] = std::max(widths[k], count_characters(lines[line].back()));
    }
  }
  std::string text = "\n" + printable(table.title) + "\n";
  for (const std::vector<std::string>& cells : lines) {
    for (std::size_t k = 0; k < cells.size(); ++k) {
      const std::string padding(widths[k] - count_characters(cells[k]), ' ');
      text += "  " + (table.columns[shown[k]].style == Column::Style::text ? cells[k] + padding
                                                                           : padding + cells[k]);
    }
    text.erase(text.find_last_not_of(' ') + 1);
    text += '\n';
  }
  for (const std::string& note : table.notes)
    text += (note.starts_with('.') ? "" : "  ") + printable(note) + '\n';
  return text;
}

}  // namespace

void write_text(const Report& report, const Sink& sink, const WriteOptions& options) {
  for (const std::string& line : {printable(report.title), circuit_summary(report)})
    if (!line.empty()) sink(line + '\n');
  const bool single = report.runs.size() == 1 && !report.monte_carlo;
  std::vector<const SweepResult*> sweeps;
  for (std::size_t k = 0; single && k < report.runs[0].analyses.size(); ++k)
    if (const auto* sweep = std::get_if<SweepResult>(&report.runs[0].analyses[k])) sweeps.push_back(sweep);

  auto sweep = sweeps.begin();
  for (const Table& table : tables_of(report, Audience::people)) {
    sink(formatted(table));
    const bool is_sweep = table.kind == SweepResult::kind && table.rows > 0;
    if (is_sweep && options.plot_width > 0 && sweep != sweeps.end())
      sink(terminal_plot(**sweep++, options.plot_width));
    if (!options.hint_at_files) continue;
    if (is_sweep && single)
      sink(
          fmt::format("  Save all points with -o out.s{}p, out.csv or out.json, or draw them with -o out.svg "
                      "or out.html.\n",
                      report.runs[0].ports.size()));
    else if (is_sweep || table.kind == "mc" || (table.kind == AcResult::kind && !table.notes.empty()))
      sink("  Save everything with -o out.csv or out.json, or draw it with -o out.svg or out.html.\n");
  }
}

void write_text(const FitBatch& batch, const Sink& sink) {
  if (batch.is_single()) sink(printable(batch.fits[0].title) + '\n');
  sink(trace_summary(batch) + '\n');
  for (const Table& table : tables_of(batch)) sink(formatted(table));
}

}  // namespace tlsim
