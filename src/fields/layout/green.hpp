#pragma once

// The kernels of the energy, as weight/R plus the images in the substrate's back, at depths 2h, 4h, ….
//
// A field of wavenumber k in the plane sees 1 + eps_r (1 + Γ e^(−2kh))/(1 − Γ e^(−2kh)), where Γ is 1 for a
// metal back and (1 − eps_r)/(1 + eps_r) for air. So image n has the weight 2 eps_r Γⁿ. The magnetic field
// sees the same with eps_r = 1.

#include <vector>

#include "fields/layout/kernels.hpp"
#include "fields/section/coplanar.hpp"
#include "tlsim/layout.hpp"

namespace tlsim::layout {

inline IsotropicEquivalent isotropic(const Substrate& substrate) {
  return {substrate.eps_r, substrate.eps_normal};
}

struct Green {
  double weight = 1;
  double depth = 0;  ///< 2h
  double logarithm = 0;
  std::vector<double> table{};  ///< as in PlainImages; empty if there are no images

  double at(double distance) const;
  PlainImages images() const { return {depth, logarithm, table.size() - 2, table.data()}; }
};

/// One of the Greens, with the factor that makes it an energy in SI units.
struct Medium {
  std::size_t green = 0;
  double factor = 0;
};

struct Media {
  std::vector<Green> greens;
  Medium electric;   ///< C
  Medium magnetic;   ///< K
  Medium substrate;  ///< eps_r ∂C/∂eps_r
};

/// Over a metal back the sum of the images is fixed only up to a constant, which stands for the size of the
/// plates. Only a field with a net ∫ m dA notices it. It is chosen so that the kernel is positive across
/// `extent`.
Media media_of(const Substrate& substrate, double extent, bool electric_only);

/// The rules for the images need cells that are not much longer than the substrate is thick.
double longest_cell_on(const Substrate& substrate);

}  // namespace tlsim::layout
