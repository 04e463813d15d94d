// Resonators that start alike mix, and no pole then belongs to one of them. A subcircuit is one resonator
// with its surroundings, such as its filter and feedline, but without the other resonators.
#pragma once

#include "circuit/network.hpp"
#include "study/tune/problem.hpp"

namespace tlsim {

struct AssembledCircuit {
  explicit AssembledCircuit(Network built) : network(std::move(built)), equations(network.assemble()) {}

  Network network;
  Equations equations;
};

/// In place of the number of the target whose parameters change an element.
inline constexpr std::size_t no_target = SIZE_MAX;
inline constexpr std::size_t several_targets = SIZE_MAX - 1;

struct Subcircuit {
  std::vector<Index> elements;
  std::vector<Index> matched_lines;  ///< the lines at which it is cut off; they reflect nothing
};

/// One for each target. It grows from the target's elements by at most `size` more, and ends at the elements
/// that other targets change. `owners` has the target that changes each element.
std::vector<Subcircuit> subcircuits_of(const AssembledCircuit& circuit, std::span<const TuningTarget> targets,
                                       std::span<const std::size_t> owners, std::size_t size);

/// The rows and columns of M that belong to a subcircuit.
class SubcircuitEquations {
 public:
  SubcircuitEquations(const Subcircuit& subcircuit, const AssembledCircuit& circuit);

  /// The mode at a zero of the determinant, with its participation in the given elements.
  TunedPole pole_at(Complex f, std::span<const Index> elements) const;

  Equations equations;

 private:
  const Equations& whole_;
  std::vector<const Element*> elements_;
  std::vector<Index> whole_index_;  // of each unknown
};

}  // namespace tlsim
