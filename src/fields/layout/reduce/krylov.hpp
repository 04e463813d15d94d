#pragma once

// The few fields that matter within a band, from the Krylov space of H on the ports' static fields.

#include "fields/layout/solve/field_problem.hpp"

namespace tlsim::layout {

/// Ritz vectors of H, orthonormal in K. The ports' static fields lie in their span.
struct RitzModes : Fields {
  VectorXd values;     ///< 1/ω², falling
  MatrixXd couplings;  ///< [mode][node]: zᵀ U
  double error = 0;    ///< relative, in the band's modes and the ports' response
};

/// At least that many vectors, in a count that suits the lanes.
Count block_size(Count least);

/// Of the Krylov space, it keeps what `foster_modes` needs. `guesses` are more vectors to start from, such as
/// the modes before the last refinement.
RitzModes ritz_modes(const FieldProblem& problem, const MatrixXd& ports, MatrixXd guesses,
                     double highest_omega, double tolerance, const Execution& execution);

/// A smaller model: Z = jω (inductance + Σ r rᵀ/(1 − ω² value)), with r a row of `couplings`.
struct FosterModes {
  VectorXd values;
  MatrixXd couplings;
  MatrixXd combinations;  ///< [Ritz mode][mode]
  MatrixXd inductance;
  MatrixXd subspace{};  ///< orthonormal combinations of Ritz modes, which alone would give the same model
};

/// Keeps the modes in and near the band, and replaces the rest by as few as the tolerance allows.
FosterModes foster_modes(const RitzModes& modes, double highest_omega, double tolerance);

/// Solves again among the static fields and the modes, with the couplings that the problem's
/// factors leave out, by the method of Rayleigh and Ritz. Returns the relative error that remains from those.
double project_exactly(const FieldProblem& problem, FieldProblem::Statics& statics, RitzModes& modes,
                       double highest_omega, const Execution& execution);

}  // namespace tlsim::layout
