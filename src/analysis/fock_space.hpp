// The Hamiltonian of a circuit with junctions, in Hz, and normal-ordered in a set of harmonic modes:
//
//     H = Σ_m f_m a†_m a_m − Σ_j [Ẽ_j :cos φ_j: + K_j :φ_j²:/2],     φ_j = −i Σ_m φ_jm (a†_m − a_m)
//
// The modes are those of the circuit with each junction replaced by the inductive energy K_j φ²/2, and
// Ẽ_j = E_j exp(−⟨φ_j²⟩/2) holds the zero-point motion of all of them. This is exact for any K_j. Owing to
// the normal order, a mode that is left out of a diagonalisation is only missed in second order.
#pragma once

#include <span>
#include <vector>

#include "numerics/dense.hpp"

namespace tlsim {

struct JosephsonHamiltonian {
  VectorXd f;
  MatrixXd phase;             ///< φ_jm, the zero-point amplitude of junction j in mode m
  VectorXd cosine_energy;     ///< Ẽ_j
  VectorXd inductive_energy;  ///< K_j
};

/// One mode with the others in their vacuum, diagonalised. Products of its eigenstates are the basis for
/// several modes, so that truncating that basis only affects their interaction.
struct Oscillator {
  Oscillator(const JosephsonHamiltonian& hamiltonian, Eigen::Index mode);

  /// :exp(φ (a† − a)): in the eigenstates.
  MatrixXd displacement(double phase) const;
  double frequency() const { return energies(1); }
  double anharmonicity() const { return 2 * energies(1) - energies(2); }

  VectorXd energies;             ///< above the ground state
  std::vector<MatrixXd> powers;  ///< :(a† − a)ⁿ:/n! in the eigenstates
};

/// The level with one photon in each of two modes, which may be the same.
struct TwoPhotonLevel {
  double f = 0;         ///< E(m) − E(0), of the first mode
  double chi = 0;       ///< E(m) + E(n) − E(m, n)
  double overlap = 1;   ///< the least probability of an unperturbed state in its eigenstate
  VectorXd amplitudes;  ///< ⟨0|(Σ_k φ_jk a_k)²|level⟩ of each junction
  std::size_t basis_size = 0;
};

inline constexpr std::size_t most_coupled_modes = 8;

/// The part of the Fock space in which a level is sought.
struct Truncation {
  std::span<const Eigen::Index> modes;
  std::size_t leading = 0;  ///< so many modes come first, and get twice as many quanta as the others
  int depth = 0;            ///< the quanta beyond those of the level, in all modes together
  double negligible = 0;    ///< a junction couples the modes only if it shifts them by more, in Hz
};

/// The photons are in the first two modes, or with `same`, both in the first.
TwoPhotonLevel diagonalise(const JosephsonHamiltonian& hamiltonian, std::span<const Oscillator> oscillators,
                           const Truncation& truncation, bool same);

}  // namespace tlsim
