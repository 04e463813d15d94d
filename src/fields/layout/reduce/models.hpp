#pragma once

// What a solved layout is to a circuit, as plain data.

#include "fields/layout/accuracy.hpp"
#include "fields/layout/reduce/energy_map.hpp"
#include "fields/layout/reduce/gap_fields.hpp"
#include "tlsim/loss.hpp"

namespace tlsim::layout {

/// [row][column]
using Table = std::vector<std::vector<double>>;

/// x† A x, for a symmetric A.
inline double quadratic_form(const Table& a, std::span<const Complex> x) {
  double sum = 0;
  for (std::size_t i = 0; i < a.size(); ++i)
    for (std::size_t k = 0; k < a.size(); ++k) sum += a[i][k] * (std::conj(x[i]) * x[k]).real();
  return sum;
}

/// Metal without a terminal floats, with no charge. A cut line counts up to its cut.
struct Capacitance {
  /// Each node's row of `maxwell`. Nodes on one piece of metal share a row, and a node whose metal is joined
  /// to the ground has none. If every node has metal of its own, node k has row k.
  std::vector<std::optional<std::size_t>> row_of_node;
  Table maxwell;  ///< in F
  /// The error is that of the worst entry, relative to the entry, or to 1% of √(C_ii C_jj) if that is more.
  Accuracy accuracy;
};

/// A passive multiport in Foster's form: each mode is a capacitor, with or without an inductor across it,
/// and is seen from the nodes through ideal transformers. The static capacitances and inductances are exact.
///
/// V_p is node p's voltage against node 0, and I_p the current that flows from that node into the layout.
///
///   For each node:            V_p = Σ_k turns_k[p] u_k + jω Σ_q series_inductance[p][q] I_q
///   For each mode:            jω C_k u_k + i_k = Σ_p turns_k[p] I_p
///   For each mode with an L:  u_k = jω L_k i_k, and otherwise i_k = 0
///
/// These are the equations of a circuit of L and C. So they hold at 0 Hz, and within the band det M vanishes
/// only where the chip resonates.
struct Multiport {
  struct Mode {
    double capacitance = 0;            ///< C_k, in F
    std::optional<double> inductance;  ///< L_k, in H; absent for the charge of an island
    std::vector<double> turns;         ///< for each node
  };

  /// What loss and thick metal add to those equations.
  struct Term {
    enum class Kind {
      capacitance,  ///< It acts between the u_k.
      dielectric,   ///< It is the part of that in the dielectric of its cause, and counts times −j tand.
      inductance,   ///< It acts between all the currents: the I_p, and then the i_k.
      resistance,   ///< It acts between those too.
      eddy          ///< It is such an inductance that fades, as 1/(1 + jf/frequency).
    };
    Kind kind = Kind::capacitance;
    Table matrix;
    LossCause cause = LossCause::metal;
    double frequency = 0;
    std::size_t face = 0;  ///< whose dielectric it is

    bool is_electric() const { return kind == Kind::capacitance || kind == Kind::dielectric; }
  };

  /// First those without an inductor, then by rising frequency. Those above the band are no true resonances:
  /// they stand for all the higher ones.
  std::vector<Mode> modes;
  Table series_inductance;  ///< between the nodes, in H; symmetric and positive semidefinite
  std::vector<Term> terms;

  LowestFrequencies lowest;
  double highest_frequency = 0;  ///< in Hz: the model holds from 0 Hz up to here
  /// In Hz. Above it the gaps, the pads or the substrate are too large for quasi-static fields.
  double quasi_static_limit = infinity;
  /// In Hz. From about there on, the bumps let a wave run between the two grounds.
  double plate_cutoff = infinity;
  /// The error is the worst in the electric and magnetic energy of the static fields and the band's modes.
  Accuracy accuracy;

  GapFields fields;
  EnergyMap energy_map;

  /// The electric field for these u_k.
  GapField field_at(std::span<const Complex> voltages) const {
    return fields.at(energy_map.electric, voltages);
  }
};

}  // namespace tlsim::layout
