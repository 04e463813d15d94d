#include "fields/layout/integrals/congruence.hpp"

#include <bit>

#include "support/fingerprint.hpp"

namespace tlsim::layout {
namespace {

using ShapeKey = std::array<std::int64_t, 19>;

/// Seen from the middle of the first node's edge, along that node, in whole steps. The second key is that of
/// the mirror image.
std::array<ShapeKey, 2> keys_of(const MeasuredCell& first, const MeasuredCell& second, double step) {
  const Complex turning = std::conj(unit(first.shape.edge.half + first.shape.axis.half)) / step;
  std::array<ShapeKey, 2> keys{};
  keys[0][0] = keys[1][0] = (first.is_box ? 1 : 0) + (second.is_box ? 2 : 0);
  std::size_t count = 1;
  const auto add = [&](double value, int mirrored_sign) {
    keys[0][count] = static_cast<std::int64_t>(value + std::copysign(0.5, value));
    keys[1][count] = mirrored_sign * keys[0][count];
    ++count;
  };
  for (const CircularArc* arc :
       {&first.shape.axis, &first.shape.edge, &second.shape.axis, &second.shape.edge}) {
    const Complex half = arc->half * turning, middle = (arc->middle - first.shape.edge.middle) * turning;
    add(half.real(), 1);
    add(half.imag(), -1);
    add(arc->bulge * length(half), 1);
    if (arc == &first.shape.edge) continue;
    add(middle.real(), -1);
    add(middle.imag(), 1);
  }
  return keys;
}

}  // namespace

PairShape::PairShape(const MeasuredCell& first, const MeasuredCell& second, double precision) {
  // The step is the power of two below that length, but never so small that a key overflows.
  const double wanted = std::max(precision * std::min(first.thickness, second.thickness), 1e-18);
  const std::uint64_t step = std::bit_cast<std::uint64_t>(wanted) >> 52U << 52U;
  const std::array keys{keys_of(first, second, std::bit_cast<double>(step)),
                        keys_of(second, first, std::bit_cast<double>(step))};
  const ShapeKey* least = keys[0].data();
  for (const bool swap : {false, true})
    for (const bool mirror : {false, true})
      if (const ShapeKey& key = keys[swap ? 1 : 0][mirror ? 1 : 0]; key < *least) {
        least = &key;
        swapped = swap;
        mirrored = mirror;
      }
  // With 128 bits, no two shapes of any layout will have the same hash.
  hash = {step, first.face + second.face};
  for (std::uint64_t salt = step + first.face + second.face; const std::int64_t value : *least) {
    salt += 0x9E3779B97F4A7C15;
    const std::uint64_t term = mixed(mixed(salt) + static_cast<std::uint64_t>(value));
    hash[0] += term;
    hash[1] += mixed(term);
  }
}

}  // namespace tlsim::layout
