#pragma once

#include "tlsim/cross_section.hpp"

namespace tlsim {

/// Per metre, for the wired conductors.
struct CoplanarConstants {
  Matrix<double> inductance;             ///< magnetic and kinetic together
  Matrix<double> capacitance;            ///< the Maxwell matrix
  Matrix<double> substrate_capacitance;  ///< eps_r ∂C/∂eps_r, which gives the energy in the substrate
  std::vector<double> kinetic_fraction;  ///< of each conductor, ∂ln L_ii/∂ln lk; zeros if lk = 0
  double error = 0;                      ///< the solvers' own estimate, relative to the diagonal
  bool converged = true;                 ///< whether that estimate met their target
};

/// Throws an InputError that names the first bad value and its rule, in the netlist's words.
void validate(const CoplanarGeometry& geometry);

/// Throws InputError for a geometry that has no meaning, and SolverError if its proportions are so extreme
/// that no digit can be trusted. Equal geometries are solved once. Thread-safe.
CoplanarConstants solve_coplanar(const CoplanarGeometry& geometry);

/// The same, solved anew on every call.
CoplanarConstants solve_coplanar_uncached(const CoplanarGeometry& geometry);

}  // namespace tlsim
