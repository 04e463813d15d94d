#include "destinations.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>

#include "terminal.hpp"

namespace tlsim {

void refuse_overwriting(const std::filesystem::path& input, const Options& options) {
  std::error_code no_such_file;
  for (const Output& output : options.outputs)
    if (std::filesystem::equivalent(input, output.path, no_such_file))
      throw InputError(fmt::format("-o would overwrite the input '{}'", input.string()));
}

Destinations::Destinations(const Options& options) : options_(options) {
  for (const std::string& input : options.inputs) refuse_overwriting(input, options);
  for (const Output& output : options.outputs) files_.emplace_back(output.path);
}

ExitStatus Destinations::write_all(
    bool keep_files, const std::function<void(Format, const Sink&, const WriteOptions&)>& write) {
  constexpr std::size_t widest_plot = 100;
  const WriteOptions how{.threads = options_.threads,
                         .plot_width = std::min(widest_plot, terminal_width(STDOUT_FILENO)),
                         .hint_at_files = files_.empty()};
  ExitStatus status = ExitStatus::success;
  const auto attempt = [&](const std::function<void()>& work) {
    status = std::max(status, reporting_errors([&] {
                        work();
                        return ExitStatus::success;
                      }));
  };
  for (std::size_t k = 0; keep_files && k < files_.size(); ++k) {
    attempt([&] {
      write(
          options_.outputs[k].format, [&](std::string_view text) { files_[k].write(text); }, how);
      files_[k].commit();
    });
  }
  if (!keep_files && !files_.empty())
    print_diagnostic({Severity::note, "the run failed, so no file was written"});
  files_.clear();
  if (options_.format) attempt([&] { write(*options_.format, write_standard_output, how); });
  return status;
}

}  // namespace tlsim
