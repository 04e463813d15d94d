#pragma once

// The sheet of no thickness that the 3D solver sees. It takes over what thick metal and surface layers do all
// over the metal's area, which leaves only what they do near its edges to relief.hpp.

#include "tlsim/layout.hpp"

namespace tlsim::layout {

/// The same substrate without t, trench, lambda, rho and the layers.
Substrate flattened(Substrate substrate);
inline bool has_relief(const Substrate& substrate) { return substrate != flattened(substrate); }

/// In H per square: the part of a film's inductance that a sheet can have.
double sheet_inductance(const Substrate& substrate);

struct Sheet {
  /// The sheet has `kinetic_share` of a thick film's sheet_inductance, and all of an `lk` without `t`.
  explicit Sheet(const Substrate& substrate, double kinetic_share = 0);

  /// Both are flat and lossless. They differ in how far the lid and the back are for each field.
  Substrate electric, magnetic;
  /// Of the electric energy in the air, the share in `ma` that a metal lid causes; and of that in the
  /// substrate, the share in `ms` that a metal back causes.
  double ma_share = 0, ms_share = 0;
  auto operator<=>(const Sheet&) const = default;
};

}  // namespace tlsim::layout
