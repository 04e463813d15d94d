#pragma once

#include <functional>
#include <map>

#include "circuit/network.hpp"
#include "support/random.hpp"

namespace tlsim {

/// How one build of a design differs from the design as it was given.
struct Variation {
  std::map<std::string, Series> parameters = {};  ///< by the lower-case name
  std::optional<RandomKey> random = {};           ///< without it, random values are nominal
  bool circuit_only = false;                      ///< skips a netlist's analysis cards
  bool fields_unsolved = false;  ///< for a Rebuild: leaves the 3D fields unsolved, and so has no equations
};

/// Builds the circuit of one run again, with a further variation.
using Rebuild = std::function<Network(const Variation&)>;

}  // namespace tlsim
