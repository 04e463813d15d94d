#include "lines/coplanar.hpp"

#include <algorithm>
#include <numeric>

#include "lines/coplanar/cache.hpp"
#include "lines/coplanar/conformal_map.hpp"
#include "lines/coplanar/linear_algebra.hpp"
#include "lines/coplanar/validation.hpp"
#include "support/constants.hpp"
#include "tlsim/error.hpp"

namespace tlsim {
namespace coplanar {
namespace {

constexpr double conformal_map_target = 1e-9;
constexpr std::size_t cache_bytes = 32'000'000;

/// From strips to conductors, for C or L⁻¹: joined strips share a potential and add their charges, and a
/// grounded strip has the potential 0.
Matrix<double> wired(const Matrix<double>& strips, const std::vector<std::size_t>& wiring) {
  if (wiring.empty()) return strips;
  Matrix<double> conductors(std::ranges::max(wiring));
  for (std::size_t i = 0; i < wiring.size(); ++i) {
    for (std::size_t k = 0; k < wiring.size(); ++k) {
      if (wiring[i] != 0 && wiring[k] != 0) conductors(wiring[i] - 1, wiring[k] - 1) += strips(i, k);
    }
  }
  return symmetrised(conductors);
}

CoplanarConstants solve_valid(const CoplanarGeometry& geometry) {
  if (geometry.substrate_thickness || geometry.lid_distance || geometry.sheet_inductance > 0) {
    throw InputError("the conformal map cannot solve a cross-section with h, lid or lk");
  }
  const double total_width = std::accumulate(geometry.widths.begin(), geometry.widths.end(), 0.0);
  std::vector<double> widths = geometry.widths;
  for (double& width : widths) width /= total_width;

  const HalfSpace half = map_half_space(widths);
  const Matrix<double> shape = wired(half.capacitance, geometry.wiring);
  const Matrix<double> inverse = symmetrised(solve(shape, Matrix<double>::identity(shape.size())));
  return {.inductance = scaled(inverse, mu0 / (1 + 1 / geometry.mu_r)),
          .capacitance = scaled(shape, eps0 * (1 + geometry.eps_r)),
          .substrate_capacitance = scaled(shape, eps0 * geometry.eps_r),
          .kinetic_fraction = std::vector<double>(shape.size()),
          .error = half.error,
          .converged = half.error <= conformal_map_target};
}

}  // namespace
}  // namespace coplanar

CoplanarConstants solve_coplanar(const CoplanarGeometry& geometry) {
  static coplanar::Cache cache(coplanar::solve_valid, coplanar::cache_bytes);
  coplanar::validate(geometry);
  return cache.constants(geometry);
}

CoplanarConstants solve_coplanar_uncached(const CoplanarGeometry& geometry) {
  coplanar::validate(geometry);
  return coplanar::solve_valid(geometry);
}

}  // namespace tlsim
