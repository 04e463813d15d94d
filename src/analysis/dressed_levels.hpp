// The low levels of a circuit with junctions, from the normal modes of its linear part:
//
//     H = Σ_m f_m a†_m a_m − Σ_j E_j (cos φ_j + φ_j²/2),     φ_j = Σ_m s_jm √(f_m/2E_j) (a_m + a†_m)
//
// s_jm² is junction j's share of mode m's inductive energy. Energies are in Hz.
#pragma once

#include <vector>

#include "numerics/dense.hpp"
#include "support/parallel.hpp"

namespace tlsim {

struct LinearModes {
  VectorXd f;
  MatrixXd amplitude;         ///< s_jm, with the sign of the junction's phase
  VectorXd josephson_energy;  ///< E_j
  VectorXd variance;          ///< ⟨φ_j²⟩ in the linear circuit's vacuum, from unlisted modes too
  /// p E, for the stray participation p that belongs to no mode: that of an inductance in series, such as a
  /// drawn pad's. E counts all junctions in parallel, since their currents share it.
  VectorXd stray_energy;
};

/// Up to here, first order in the stray participation gives α to 0.6%.
inline constexpr double most_stray_participation = 0.02;

/// A phase with a larger variance is not confined to one well of the cosine. For a transmon it is
/// √(2E_C/E_J).
inline constexpr double most_phase_variance = 0.45;

/// The state with one photon in mode m and one in mode n ≥ m.
struct DressedPair {
  std::size_t m = 0;
  std::size_t n = 0;
  double f = 0;        ///< E(m) − E(0)
  double chi = 0;      ///< E(m) + E(n) − E(m, n) − E(0)
  double error = 0;    ///< the estimated error of chi, from the levels and the modes that were left out
  double overlap = 1;  ///< the least |⟨bare|dressed⟩|² of the states involved
};

/// Adds the first-order effect of the stray participations p. The inductance in series follows the junction's
/// nonlinear current at once, which adds −p E (sin φ − φ)²/2 to H.
void add_stray_inductance(DressedPair& pair, const LinearModes& modes);

/// The pairs among the first `count` modes: all with m = n, and the others unless |chi| is below
/// `least_shift`.
std::vector<DressedPair> dressed_levels(const LinearModes& modes, std::size_t count, double least_shift,
                                        const Execution& execution);

}  // namespace tlsim
