#pragma once

#include "report/plots.hpp"

namespace tlsim {

struct TextOptions {
  std::size_t plot_width = 0;  ///< in characters; zero for no plot
  bool hint_at_files = true;   ///< whether to say that -o saves what a summary leaves out
};

void write_text(const Report& report, const Sink& sink, const TextOptions& options);
void write_text(const FitReport& report, const Sink& sink);

void write_json(const Report& report, const Sink& sink, unsigned threads);
void write_json(const FitReport& report, const Sink& sink);
/// Reads what write_json wrote for a shard. Throws InputError for anything else.
Report read_shard(const Source& source);

void write_csv(const Report& report, const Sink& sink, unsigned threads);
void write_csv(const FitReport& report, const Sink& sink);

/// Version 1 has one reference impedance, so ports that differ always get version 2.
enum class TouchstoneVersion { oldest_possible, two };
/// For a report of one run with one sweep.
void write_touchstone(const Report& report, const Sink& sink, TouchstoneVersion version, unsigned threads);

}  // namespace tlsim
