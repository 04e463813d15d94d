#include "fields/section/medium.hpp"

#include <algorithm>

namespace tlsim::coplanar {
namespace {

constexpr double metal = infinity;

/// A slab against the plane of the metal, and a half-space beyond it. The constants are eps_r for the
/// electric problem and 1/mu_r for the magnetic one. A perfect conductor has an infinite constant in both.
struct Side {
  double slab;
  double thickness;
  double beyond;

  bool is_uniform() const { return thickness == infinity || beyond == slab; }
  double interface() const {
    if (is_uniform()) return infinity;
    return thickness;
  }

  /// A slab of high contrast guides the field along itself for many times its thickness.
  double reach() const {
    if (is_uniform()) return 0;
    return beyond == metal ? thickness : thickness * std::max(slab / beyond, beyond / slab);
  }

  /// The constant of the uniform half-space that would respond alike at this wavenumber.
  Complex effective(Complex k) const {
    if (is_uniform()) return slab;
    const Complex t = std::tanh(k * thickness);
    if (beyond == metal) return slab / t;
    return slab * (beyond + slab * t) / (slab + beyond * t);
  }

  /// slab · ∂effective/∂slab.
  Complex slab_share(Complex k) const {
    if (thickness == infinity || beyond == metal) return effective(k);
    const Complex t = std::tanh(k * thickness);
    const Complex denominator = slab + beyond * t;
    return slab * t * (slab * slab + 2 * slab * beyond * t + beyond * beyond) / (denominator * denominator);
  }
};

Side substrate(const CoplanarGeometry& geometry, double unit_length, double constant) {
  return {constant, geometry.substrate_thickness.value_or(infinity) / unit_length,
          geometry.backing == Backing::metal ? metal : 1};
}

Side cover(const CoplanarGeometry& geometry, double unit_length, double lid_constant) {
  return {1, geometry.lid_distance.value_or(infinity) / unit_length, lid_constant};
}

}  // namespace

Medium electric_medium(const CoplanarGeometry& geometry, double unit_length) {
  const IsotropicEquivalent isotropic(geometry.eps_r, geometry.eps_normal);
  const Side below = substrate(geometry, unit_length / isotropic.stretch, isotropic.eps_r);
  const Side above = cover(geometry, unit_length, geometry.lid_eps_r.value_or(metal));
  // A substrate with eps_r = 1 does not bend the field, but its thickness still decides its share.
  return {.response = [=](Complex k) { return k * (below.effective(k) + above.effective(k)); },
          .share = [=](Complex k) { return k * below.slab_share(k); },
          .nearest_interface = std::min(below.thickness, above.interface()),
          .reach = 1 + below.reach() + above.reach() +
                   isotropic.stretch * geometry.substrate_thickness.value_or(0) / unit_length};
}

Medium magnetic_medium(const CoplanarGeometry& geometry, double unit_length) {
  const Side below = substrate(geometry, unit_length, 1 / geometry.mu_r);
  const Side above = cover(geometry, unit_length, geometry.lid_eps_r ? 1 : metal);
  const double kinetic = geometry.sheet_inductance / mu0 / unit_length;
  const auto response = [=](Complex k) {
    const Complex magnetic = k * (below.effective(k) + above.effective(k));
    return magnetic / (1.0 + kinetic * magnetic);  // the two inductances are in series
  };
  const auto share = [=](Complex k) {
    const Complex current = response(k);
    return kinetic * current * current;
  };
  const double pearl_length = kinetic * (below.slab + above.slab);
  return {.response = response,
          .share = share,
          .nearest_interface = std::min(below.interface(), above.interface()),
          .pearl_length = pearl_length,
          .reach = 1 + below.reach() + above.reach() + 2 * pearl_length};
}

}  // namespace tlsim::coplanar
