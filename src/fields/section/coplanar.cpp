#include "fields/section/coplanar.hpp"

#include <algorithm>
#include <numeric>

#include "fields/section/cache.hpp"
#include "fields/section/conformal_map.hpp"
#include "fields/section/field_solver.hpp"
#include "fields/section/linear_algebra.hpp"
#include "fields/section/medium.hpp"
#include "fields/section/validation.hpp"
#include "support/constants.hpp"
#include "tlsim/error.hpp"

namespace tlsim {
namespace coplanar {
namespace {

constexpr double conformal_map_target = 1e-9;
constexpr double field_solver_target = 1e-5;
constexpr double meaningless_error = 0.1;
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

/// The conformal map, for half-spaces whose constants add up to `constant`, of which `share` is singled out.
FieldSolution between_half_spaces(const HalfSpace& half, double constant, double share) {
  return {scaled(half.capacitance, constant), scaled(half.capacitance, share), half.error};
}

/// The kinetic part of the energy of a current in each conductor alone, which is ∂ln L_ii/∂ln lk.
std::vector<double> kinetic_fractions(const Matrix<double>& inductance, const Matrix<double>& kinetic_share) {
  std::vector<double> fractions(inductance.size());
  for (std::size_t i = 0; i < fractions.size(); ++i) {
    for (std::size_t a = 0; a < fractions.size(); ++a) {
      for (std::size_t b = 0; b < fractions.size(); ++b) {
        fractions[i] += inductance(i, a) * kinetic_share(a, b) * inductance(b, i) / inductance(i, i);
      }
    }
    fractions[i] = std::clamp(fractions[i], 0.0, 1.0);  // against rounding
  }
  return fractions;
}

CoplanarConstants solve_valid(const CoplanarGeometry& geometry) {
  const double total_width = std::accumulate(geometry.widths.begin(), geometry.widths.end(), 0.0);
  std::vector<double> widths = geometry.widths;
  for (double& width : widths) width /= total_width;
  const Medium dielectrics = electric_medium(geometry, total_width);
  const Medium magnetics = magnetic_medium(geometry, total_width);

  const HalfSpace half =
      dielectrics.is_uniform() || magnetics.is_uniform() ? map_half_space(widths) : HalfSpace{};
  const FieldSolution electric = dielectrics.is_uniform()
                                     ? between_half_spaces(half, 1 + geometry.eps_r, geometry.eps_r)
                                     : solve_field(widths, dielectrics);
  const FieldSolution magnetic = magnetics.is_uniform() ? between_half_spaces(half, 1 + 1 / geometry.mu_r, 0)
                                                        : solve_field(widths, magnetics);

  const double error = std::max(electric.error, magnetic.error);
  if (error > meaningless_error) {
    throw SolverError(
        "the cross-section cannot be solved: its widths, h, lid and lk are too far out of proportion");
  }
  const double target =
      dielectrics.is_uniform() && magnetics.is_uniform() ? conformal_map_target : field_solver_target;

  const Matrix<double> reluctance = wired(magnetic.maxwell, geometry.wiring);
  const Matrix<double> inductance =
      symmetrised(solve(reluctance, Matrix<double>::identity(reluctance.size())));
  return {.inductance = scaled(inductance, mu0),
          .capacitance = scaled(wired(electric.maxwell, geometry.wiring), eps0),
          .substrate_capacitance = scaled(wired(electric.share, geometry.wiring), eps0),
          .kinetic_fraction = kinetic_fractions(inductance, wired(magnetic.share, geometry.wiring)),
          .error = error,
          .converged = error <= target};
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
