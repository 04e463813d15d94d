#pragma once

// Where the current of a layout's pins crosses the gaps.
//
// A pin's current returns to the ground by default. But what the netlist puts between two pins, such as a
// junction, carries its current from one pad straight to the other. So the pins form a tree that follows the
// netlist's elements, with the junctions first, and each pin counts against its parent in that tree.

#include "circuit/network.hpp"

namespace tlsim {

struct PinPairs {
  /// For each pin of the layout, the pin that its current crosses to, if that is not the ground.
  std::vector<std::optional<std::size_t>> partners;
  /// Those that close a loop, so that their current follows the way of others.
  std::vector<std::string> displaced_junctions;
};

PinPairs pin_pairs(const Network& network, const Element& chip);

}  // namespace tlsim
