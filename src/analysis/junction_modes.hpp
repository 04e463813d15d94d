// A circuit's modes as its junctions see them. Of a current at the frequency f that is fed across junction j,
// the share
//
//     R_j(f) = Σ_m p_jm f_m²/(f_m² − f²)
//
// passes through its inductance, where p_jm is its share of mode m's inductive energy. So R_j(0) is a sum
// rule, which tells how much participation a list of modes lacks, and ⟨φ_j²⟩ = ∫ R_j(−iξ) dξ/πE_j needs no
// list at all.
#pragma once

#include "analysis/analyses.hpp"
#include "analysis/dressed_levels.hpp"

namespace tlsim {

class JunctionModes {
 public:
  explicit JunctionModes(const Context& context);

  /// Finds the poles of a band, and appends those of their modes that are not yet in the list.
  PolesResult add(const Band& band, Diagnostics& remarks);
  /// Appends the modes around that band which matter, and works out the variances and the stray
  /// participations. Returns the participation of each junction that is still missing.
  VectorXd complete(const Band& band);

  /// Less missing participation moves no level by more than about 1 MHz.
  static constexpr double negligible_participation = 1e-3;

  std::vector<const Element*> junctions;
  std::vector<std::vector<double>> participation;  ///< [mode][junction], in the modes as the poles give them
  LinearModes modes;

 private:
  Eigen::VectorXcd amplitudes(const Solution& fields, double magnetic_energy) const;
  Eigen::MatrixXcd orthogonal_amplitudes(Complex pole, std::size_t multiplicity) const;
  VectorXd response(double xi) const;
  VectorXd listed_response(double xi, double highest) const;

  const Context& context_;
};

}  // namespace tlsim
