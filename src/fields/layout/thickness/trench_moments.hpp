#pragma once

// A trench's currents as they are seen from afar. There a field is smooth across a piece, and has the form
//
//     potential = z e(z),      A(z) = A(0) − ∫ z w(z) dz
//
// in the depth z, where e and w are even. Both are interpolated between a few levels. By reciprocity, the
// currents then act as small, level rings on those same levels.

#include <optional>

#include "fields/layout/thickness/trench_grid.hpp"

namespace tlsim::layout {

/// Gives e and w at the depth z, and at a place r in the plane from a source at `own_depth`. `square` is r².
class DistantKernel {
 public:
  /// The substrate's underside, which mirrors a field with that factor.
  struct Back {
    double depth, reflection;
  };

  explicit DistantKernel(std::optional<Back> back);
  const std::optional<Back>& back() const { return back_; }

  /// Of a current element m, e = of_current · r × m. In the opening it has w = of_ring · m.
  double of_current(double square, double z, double own_depth) const;
  /// e of a ring of unit area.
  double of_ring(double square, double z, double own_depth) const;
  /// Such a ring in the opening has w·t = slope_of_ring · t × r.
  double slope_of_ring(double square, double z) const;

  /// The parts of those three that come from the images in the back, on the surface.
  struct Images {
    double of_current = 0, of_ring = 0, slope_of_ring = 0;
  };
  Images images_at(double square) const;

 private:
  std::optional<Back> back_;
  std::vector<Images> table_;
};

inline constexpr std::size_t most_levels = 3;

/// Lagrange's interpolation in z², between Gauss's points.
struct DepthRule {
  DepthRule(const Profile& profile, std::size_t levels);

  using ByLevel = std::array<double, most_levels>;
  std::vector<double> depths;
  /// [current][level]: the factor of its RingAreas, and of its linkage_factors.
  std::array<ByLevel, Currents::most> moments{};
  /// [panel][level]: the potential at its centre, for a unit of e.
  std::array<ByLevel, most_panels> potentials{};
};

/// The values of g at which the rings lie.
inline constexpr std::array<double, 3> ring_places{0, 0.5, 1};
/// [current][ring]. The filaments on the axis have none, and count as current elements.
using RingAreas = std::array<std::array<double, ring_places.size()>, Currents::most>;
RingAreas ring_areas(const Profile& profile, const SliceSample& sample);

/// e, and w · step, at both ends of a piece's sample.
template <class Number>
struct DistantField {
  std::array<Number, 2> e, w;
};

/// [current]: the factors of a DistantField in that current's linkage. They leave out ∫ m·A(0) along the
/// axis, since the two filaments there only occur as a difference.
std::array<DistantField<double>, Currents::most> linkage_factors(const Profile& profile,
                                                                 const SliceSample& sample);

}  // namespace tlsim::layout
