#pragma once

#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "circuit/network.hpp"
#include "netlist/netlist.hpp"
#include "netlist/requests.hpp"
#include "support/random.hpp"

namespace tlsim {

/// How one build of the circuit differs from the netlist as written.
struct Variation {
  std::map<std::string, Series> parameters;  ///< by the lower-case name
  std::optional<RandomKey> random;           ///< without it, random calls are nominal
  std::optional<Series> coupling_share;      ///< multiplies the coupling of every line
  bool circuit_only = false;                 ///< skips the analysis cards
};

/// A netlist with all its values worked out.
struct Design {
  Network network;
  std::vector<NamedValue> parameters;  ///< of the top level, in the order of definition
  std::vector<Command> commands;
  std::vector<StepRequest> steps;
  std::vector<TuneRequest> tunes;
  std::optional<MonteCarloRequest> monte_carlo;
  Place monte_carlo_place;
  bool trusted = true;  ///< false if a field solver fell short of its accuracy

  double runs() const;
};

/// Throws DiagnosticError with everything in the diagnostics, if there is an error among them.
Design build_design(const Netlist& netlist, const Variation& variation, Diagnostics& diagnostics);

/// Builds the circuit of one run again, with a further variation.
using Rebuild = std::function<Network(const Variation&)>;

}  // namespace tlsim
