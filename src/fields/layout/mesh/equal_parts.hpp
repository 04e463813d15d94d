#pragma once

// What recurs in a mesh. A part is one connected gap, such as that around a pixel of an array. Parts count as
// equal if many of their layers are, so the pixels may differ in their capacitors.

#include <span>

#include "fields/layout/mesh/layers.hpp"
#include "support/fingerprint.hpp"

namespace tlsim::layout {

/// Of something that lies at that offset from an origin. Offsets count to about 0.1 pm.
inline Fingerprint placed(Fingerprint print, Complex offset) {
  constexpr double step = 1.37e-13;  // m, on which no round length lies midway
  return fingerprint(print, std::llrint(offset.real() / step), std::llrint(offset.imag() / step));
}

struct EqualParts {
  /// Shapes are compared to that share of their size.
  EqualParts(const Mesh& mesh, std::span<const CellLayer> layers, double precision);

  std::vector<std::size_t> models;  ///< [layer]: the first that differs from it only by a shift
  std::vector<std::size_t> parts;  ///< [layer]: the first cell of its part, or `none` if no other equals that
  std::vector<std::size_t> peers;  ///< [layer]: the first that has its shape and its place in an equal part
};

}  // namespace tlsim::layout
