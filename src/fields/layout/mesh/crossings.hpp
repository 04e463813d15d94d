#pragma once

// Voltages across the gaps, as sums of fluxes. A pin or a bridge averages over a width, since a current of no
// width would have an infinite inductance.

#include <vector>

#include "fields/layout/mesh/mesh.hpp"

namespace tlsim::layout {

/// weight · (the axis's potential less the edge's), averaged over a cell from s = `from` to `to`.
struct FluxTerm {
  std::size_t cell;
  double from, to;
  double weight;
};

using Voltage = std::vector<FluxTerm>;

struct Crossings {
  std::vector<Voltage> ports;        ///< of each terminal
  std::vector<Voltage> constraints;  ///< that bridges and cuts hold at zero
  std::vector<double> inductances;   ///< in series with each of those; zero but for a bridge with a deck
  std::vector<Feature> features;     ///< where the currents of pins and bridges cross the gaps
};

/// Throws LayoutError if a pin or a bridge finds no gap to cross.
Crossings crossings_of(const Chip& chip, const Mesh& mesh, bool is_film, unsigned threads = 1);

/// Of a conductor against the ground, by any way. That is all the same to a static field.
Voltage static_voltage_of(std::size_t conductor, const Chip& chip, const Mesh& mesh);

}  // namespace tlsim::layout
