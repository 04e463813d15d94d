#pragma once

#include <functional>
#include <span>
#include <vector>

#include "circuit/network.hpp"

namespace tlsim {

/// A few elements around one resonator. Its poles are first guesses that owe nothing to the other resonators.
struct Neighbourhood {
  std::vector<Index> elements;
  std::vector<Index> matched_lines;  ///< at its rim: they take waves, and send none back
};

class Neighbourhoods {
 public:
  explicit Neighbourhoods(const Network& network);
  /// Grows from the seeds, and stops at elements that are `foreign`.
  Neighbourhood around(std::span<const Index> seeds, const std::function<bool(Index)>& foreign) const;

 private:
  const Network& network_;
  std::vector<std::vector<Index>> at_node_;
  std::vector<std::vector<Index>> coupled_;  // by mutual inductance
};

/// The rows and columns of M that belong to a neighbourhood.
struct Part {
  Part(const Network& network, const Equations& whole, const Neighbourhood& neighbourhood);

  Equations equations;
  std::vector<Index> whole_index;  ///< of each of its unknowns
};

/// For each element, a number that changes whenever its equations do.
std::vector<Complex> element_signatures(const Equations& equations, double f);

}  // namespace tlsim
