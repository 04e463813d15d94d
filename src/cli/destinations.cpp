#include "cli/destinations.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>

#include "cli/terminal.hpp"

namespace tlsim {

void require_formats_fit(const Options& options, const SweepShape& shape) {
  bool wants_touchstone = options.format == Format::touchstone;
  for (const OutputRequest& output : options.outputs)
    wants_touchstone |= output.format == Format::touchstone || output.format == Format::touchstone_two;
  if (!wants_touchstone) return;
  if (options.shard)
    throw InputError("a shard cannot be written as Touchstone; write JSON, and merge the shards first");
  if (shape.sweeps == 0)
    throw InputError("Touchstone holds a sweep, and there is no .sp card; use CSV or JSON");
  if (shape.sweeps * shape.runs != 1)
    throw InputError(fmt::format(
        "a Touchstone file holds one sweep, and here are {}; use CSV or JSON, or pick one step with --set",
        shape.sweeps * shape.runs));
  for (const OutputRequest& output : options.outputs)
    if (output.ports && *output.ports != shape.ports)
      throw InputError(fmt::format("the circuit has {0} port(s), so '{1}' must end in .s{0}p or .ts",
                                   shape.ports, output.path.string()));
}

Destinations::Destinations(const Options& options) : options_(options) {
  for (const OutputRequest& output : options.outputs) {
    std::error_code no_such_file;
    for (const std::string& input : options.inputs)
      if (std::filesystem::equivalent(input, output.path, no_such_file))
        throw InputError(fmt::format("-o would overwrite the input '{}'", input));
    files_.emplace_back(output.path);
  }
}

void Destinations::write_all(bool keep_files, const std::function<void(Format, const Sink&)>& write) {
  for (std::size_t k = 0; keep_files && k < files_.size(); ++k) {
    write(options_.outputs[k].format, [&](std::string_view text) { files_[k].write(text); });
    files_[k].close();
  }
  if (keep_files) std::ranges::for_each(files_, &OutputFile::commit);
  if (!keep_files && !files_.empty())
    print_diagnostic({Severity::note, "the run failed, so no file was written"});
  files_.clear();
  if (options_.format) write(*options_.format, write_standard_output);
}

void Destinations::write(const Report& report, bool keep_files) {
  constexpr std::size_t widest_plot = 100;
  write_all(keep_files, [&](Format format, const Sink& sink) {
    switch (format) {
      case Format::text:
        return write_text(report, sink,
                          {std::min(widest_plot, terminal_width(STDOUT_FILENO)), options_.outputs.empty()});
      case Format::json:
        return write_json(report, sink, options_.threads);
      case Format::csv:
        return write_csv(report, sink, options_.threads);
      case Format::touchstone:
        return write_touchstone(report, sink, TouchstoneVersion::oldest_possible, options_.threads);
      case Format::touchstone_two:
        return write_touchstone(report, sink, TouchstoneVersion::two, options_.threads);
      case Format::svg:
        return write_svg(report, sink);
      case Format::html:
        return write_html(report, sink);
    }
  });
}

void Destinations::write(const FitReport& report, bool keep_files) {
  write_all(keep_files, [&](Format format, const Sink& sink) {
    switch (format) {
      case Format::text:
        return write_text(report, sink);
      case Format::json:
        return write_json(report, sink);
      case Format::csv:
        return write_csv(report, sink);
      case Format::svg:
        return write_svg(report, sink);
      case Format::html:
        return write_html(report, sink);
      default:
        throw InputError("a fit cannot be written as Touchstone");
    }
  });
}

}  // namespace tlsim
