#pragma once

#include "analysis/results.hpp"

// Everything that one call of the program finds. The writers read nothing else.
namespace tlsim {

struct Run {
  std::size_t number = 0;  ///< from 0, among all runs of the netlist
  std::vector<NamedValue> params;
  std::size_t unknowns = 0;
  std::vector<PortInfo> ports;
  std::optional<TuneResult> tune;  ///< under .mc it is the nominal run's
  std::vector<Analysis> analyses;
  std::optional<std::string> error;  ///< why the circuit could not be built

  /// Whether nothing in it is missing or in doubt.
  bool trusted() const;
  /// Null if the run has no such parameter.
  const NamedValue* find_param(std::string_view name) const;
  /// The first result of a kind, or null.
  template <class Kind>
  const Kind* first() const {
    for (const Analysis& analysis : analyses)
      if (const auto* result = std::get_if<Kind>(&analysis.result)) return result;
    return nullptr;
  }
};

/// One pole of the nominal circuit, followed through the runs by where its energy lives.
struct ResonatorStatistics {
  std::string element;
  double nominal_f = 0;
  double nominal_q = infinity;
  std::size_t found = 0;  ///< in how many runs
  double f_mean = 0;
  double f_std = 0;
  double q_mean = infinity;
  double q_std = 0;
  std::size_t collisions = 0;  ///< runs in which another pole came too close
  std::vector<double> f;       ///< the samples, which are not in JSON
  std::vector<double> q;
};

struct Collision {
  std::size_t first = 0;  ///< resonators, from 0
  std::size_t second = 0;
  std::size_t runs = 0;
};

struct Yield {
  double spacing = 0;
  std::size_t passed = 0;
  double share = 0;  ///< of the runs that did not fail
  double low = 0;    ///< Wilson's 95% interval
  double high = 1;
};

/// The runs of .mc at one point of the steps.
struct MonteCarloSummary {
  Run nominal;
  std::size_t runs = 0;
  std::size_t failed = 0;
  std::vector<ResonatorStatistics> resonators;
  std::vector<Collision> collisions;
  std::optional<Yield> yield;

  /// Whether some resonator is missing from a run that did not fail.
  bool lost_resonators() const;
};

struct Shard {
  static constexpr int current_format = 1;
  int format = current_format;
  std::size_t index = 1;  ///< from 1
  std::size_t count = 1;
  std::size_t total_runs = 0;
  std::string netlist;  ///< its fingerprint

  bool holds(std::size_t run) const { return run % count == index - 1; }
};

struct Report {
  std::string title;
  std::vector<std::string> stepped;  ///< the parameters of .step, the slowest first
  std::optional<MonteCarloRequest> monte_carlo;
  std::optional<Shard> shard;
  std::vector<Run> runs;
  /// One for each point of the steps. In a shard, only the nominal runs that it needed are filled in.
  std::vector<MonteCarloSummary> summaries;
};

}  // namespace tlsim
