#pragma once

#include <array>
#include <span>

#include "fields/thick/stack.hpp"

namespace tlsim::thick {

/// A stretch of x with one stack. Across it, the field is exact.
struct Slab {
  const Stack* stack = nullptr;
  double width = 0;           ///< infinite for the first and the last
  std::size_t conductor = 0;  ///< of its metal, from 1; 0 for the ground or for no metal
};

/// Forms in the conductors' potentials.
struct Energies {
  MatrixXd total;
  std::array<MatrixXd, counted_regions> regions;

  const MatrixXd& in(Region region) const { return regions[static_cast<std::size_t>(region)]; }
};

/// Joins slabs from left to right, so that the energy is least. Those of two conductors must not touch.
Energies join_slabs(std::span<const Slab> slabs);

}  // namespace tlsim::thick
