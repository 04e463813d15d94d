#include "named_files.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "destinations.hpp"
#include "terminal.hpp"

namespace tlsim {
namespace {

/// A netlist may come from anywhere, so it can only make Touchstone files, and only below the working folder.
void check_named_file(const std::filesystem::path& path, const Report& report) {
  if (path.is_absolute() || std::ranges::count(path, "..") > 0)
    throw InputError("it lies outside the working folder");
  std::string extension = path.extension().string();
  std::erase_if(extension, [](char c) { return c >= '0' && c <= '9'; });
  std::ranges::transform(extension, extension.begin(), [](char c) { return static_cast<char>(c | 0x20); });
  if (extension != ".sp" && extension != ".yp" && extension != ".zp" && extension != ".ts")
    throw InputError("its name does not end in .sNp, .yNp, .zNp or .ts");
  if (report.shard) throw InputError("this is a shard");
  require_touchstone_fits(report.runs.size(), report.runs.at(0).ports.size(), path);
}

}  // namespace

ExitStatus write_named_files(const Design& design, const Report& report, const Options& options) {
  ExitStatus status = ExitStatus::success;
  for (std::size_t k = 0; k < design.study().analyses.size(); ++k) {
    const auto* const sweep = std::get_if<SweepRequest>(&design.study().analyses[k]);
    if (sweep == nullptr || !sweep->file) continue;
    Options own = options;
    own.format.reset();
    own.outputs = {
        {sweep->file->name, sweep->file->is_version_two ? Format::touchstone_two : Format::touchstone}};
    try {
      check_named_file(sweep->file->name, report);
      for (const std::filesystem::path& input : design.imported_files()) refuse_overwriting(input, own);
      Report single = report;
      if (k >= single.runs[0].analyses.size()) throw InputError("the run has no result");
      single.runs[0].analyses = {report.runs[0].analyses[k]};
      status = std::max(status, Destinations(own).write(single, true));
    } catch (const InputError& error) {
      print_diagnostic({Severity::warning,
                        fmt::format("'{}' of .lin is not written: {}", sweep->file->name, error.what())});
    }
  }
  return status;
}

}  // namespace tlsim
