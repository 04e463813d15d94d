#pragma once

#include "netlist/design.hpp"
#include "study/report.hpp"
#include "support/parallel.hpp"

namespace tlsim {

struct StudyOptions {
  Execution execution;
  std::optional<Shard> shard;  ///< of which only the index and the count are read
  bool with_profiles = false;
  bool check_only = false;  ///< builds the circuit of each step, and leaves the runs empty
};

/// Does all runs of a netlist, given its design as written. Throws InputError if a stepped value makes the
/// netlist invalid. A run of .mc that cannot be built is kept, with its error.
Report run_study(const Netlist& netlist, const Design& design, const StudyOptions& options,
                 Diagnostics& diagnostics);

/// Fills in the summaries from the runs and the nominal runs.
void summarise_monte_carlo(Report& report);

/// Joins shards into the report of the whole run. Throws InputError unless each is there exactly once.
/// The names are for the messages.
Report merge_shards(std::vector<Report> shards, std::span<const std::string> names);

}  // namespace tlsim
