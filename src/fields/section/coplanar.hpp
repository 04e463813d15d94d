#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "support/matrix.hpp"

namespace tlsim {

enum class Backing { air, metal };

/// Coplanar strips of no thickness between two endless ground planes. Lengths are in metres.
struct CoplanarGeometry {
  std::vector<double> widths;  ///< gap, strip, gap, …, gap
  std::vector<std::size_t>
      wiring;  ///< each strip's conductor, from 1, or 0 for ground; empty means 1, 2, 3, …
  double eps_r = 1;
  double mu_r = 1;
  std::optional<double> substrate_thickness;  ///< endless if absent
  Backing backing = Backing::air;             ///< what lies under a substrate of finite thickness
  std::optional<double> lid_distance;         ///< to a facing chip
  std::optional<double> lid_eps_r;            ///< of the facing chip, which is metal if absent
  double sheet_inductance = 0;                ///< kinetic, in H per square

  auto operator<=>(const CoplanarGeometry&) const = default;
};

/// Per metre, for the wired conductors.
struct CoplanarConstants {
  Matrix<double> inductance;   ///< magnetic and kinetic together
  Matrix<double> capacitance;  ///< the Maxwell matrix
  Matrix<double>
      substrate_capacitance;  ///< eps_r ∂C/∂eps_r: the part of the electric energy in the substrate
  std::vector<double> kinetic_fraction;  ///< of each conductor, ∂ln L_ii/∂ln lk; zeros if lk = 0
  double error = 0;                      ///< the solvers' own estimate, relative to the diagonal
  bool converged = true;                 ///< whether that estimate met their target
};

/// Throws InputError for a geometry that has no meaning, and SolverError if its proportions are so extreme
/// that no digit can be trusted. Equal geometries are solved once. Thread-safe.
CoplanarConstants solve_coplanar(const CoplanarGeometry& geometry);

/// The same, solved anew on every call.
CoplanarConstants solve_coplanar_uncached(const CoplanarGeometry& geometry);

}  // namespace tlsim
