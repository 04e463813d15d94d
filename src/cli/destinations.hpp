#pragma once

#include <deque>

#include "cli/options.hpp"
#include "cli/output_file.hpp"
#include "formats/writers.hpp"

namespace tlsim {

/// What Touchstone needs to know of a netlist or a report, before the work is done.
struct SweepShape {
  std::size_t runs;
  std::size_t sweeps;
  std::size_t ports;
};

/// Throws InputError if a format that the options ask for cannot hold such a result.
void require_formats_fit(const Options& options, const SweepShape& shape);

/// Standard output and the files of -o. They are opened first, so that a bad path costs no work.
class Destinations {
 public:
  explicit Destinations(const Options& options);

  /// Without `keep_files`, the run has failed: old files stay as they are, and no new ones appear.
  void write(const Report& report, bool keep_files);
  void write(const FitReport& report, bool keep_files);

 private:
  void write_all(bool keep_files, const std::function<void(Format, const Sink&)>& write);

  const Options& options_;
  std::deque<OutputFile> files_;
};

}  // namespace tlsim
