#pragma once

// What the magnetic currents of one span of a trench do at one piece. A panel's potential is a current around
// its border, as in the vortex lattice method, so every integral is one along a straight filament.
//
// A current on the substrate's surface counts together with its mirror image in the metal's plane. Each
// potential is counted from that plane straight down, so it also has a meaning where a current does not
// close.

#include "fields/layout/thickness/trench_moments.hpp"

namespace tlsim::layout {

struct Coupling {
  /// [panel][current]: the potential at the panel's centre.
  std::array<std::array<double, Currents::most>, most_panels> potentials{};
  /// [current][the span's current in its opening]: ∫ m·A over the first, with A = ∫ m′/(2πR) over the second.
  std::array<std::array<double, Currents::in_opening>, Currents::most> linkages{};
};

/// Exact in a half-space. The images in the back count as sources from afar.
Coupling coupling_of(const Profile& profile, const DistantKernel& kernel, const TrenchPiece& piece,
                     const TrenchSpan& span, bool is_own);

}  // namespace tlsim::layout
