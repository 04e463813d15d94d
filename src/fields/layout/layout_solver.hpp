#pragma once

// The quasi-static fields of a drawn layout. docs/layout-solver.md has the method.
//
// The unknown is m = E × z in the gaps, integrated over time. On a half-space, with R the distance between
// two points of the gaps and v_p·m the flux across the gap at terminal p:
//
//   C = (1 + eps_r) eps0 ∫∫ m·m′ / (2πR)      K = (2/mu0) ∫∫ (div m)(div m′) / (2πR)
//   (K − ω² C) m = Σ v_p I_p                  V_p = jω v_p·m
//
// All functions here are thread-safe, and no result depends on the count of threads.

#include <complex>
#include <cstddef>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "fields/loss_budget.hpp"
#include "support/parallel.hpp"
#include "tlsim/error.hpp"
#include "tlsim/layout.hpp"

namespace tlsim::layout {

/// A part of a Layout, by its place in the lists there.
struct Part {
  enum class Kind { whole, substrate, node, path, path_step, path_finish, shape, pin, region };
  Kind kind = Kind::whole;  ///< `path` is the path's own card, with its start
  std::size_t index = 0;    ///< of the node, path, shape, pin or region, from 0
  std::size_t step = 0;     ///< for path_step, from 0
  bool operator==(const Part&) const = default;
};

/// A mistake in a layout. what() names the rule and the place on the chip, but no part by its number.
class LayoutError : public InputError {
 public:
  LayoutError(const std::string& message, Part at_fault, std::optional<Point> on_chip = {},
              std::optional<Part> also_at_fault = {})
      : InputError(message), part(at_fault), place(on_chip), other(also_at_fault) {}

  Part part;
  std::optional<Point> place;
  std::optional<Part> other;  ///< the second of two parts that collide
};

/// Checks and merges a layout, without solving it. Throws LayoutError.
Outline outline(const Layout& layout);

/// [row][column]
using Table = std::vector<std::vector<double>>;

struct Accuracy {
  double error = 0;                       ///< estimated, and relative
  bool converged = true;                  ///< whether that meets the layout's tolerance
  std::size_t cells = 0;                  ///< of the mesh
  std::size_t unknowns = 0;               ///< of the last refinement
  Diagnostics doubts = {};                ///< about what that error leaves out
  std::optional<Point> worst_place = {};  ///< where a finer field would gain most
};

/// Metal without a terminal floats, with no charge. A cut line counts up to its cut.
struct Capacitance {
  /// Each node's row of `maxwell`. Nodes on one piece of metal share a row, and a node whose metal is joined
  /// to the ground has none. If every node has metal of its own, node k has row k.
  std::vector<std::optional<std::size_t>> row_of_node;
  Table maxwell;  ///< in F
  /// The error is that of the worst entry, relative to the entry, or to 1% of √(C_ii C_jj) if that is more.
  Accuracy accuracy;
};

/// Throws LayoutError, also if the pins' voltages depend on each other, as around a ring of three pads.
/// Equal layouts are solved once.
std::shared_ptr<const Capacitance> solve_capacitance(const Layout& layout, const Execution& execution = {});

/// In Hz. As the frequency falls, the currents in a normal metal leave the ways that they take in a sheet.
struct LowestFrequencies {
  double accurate = 0;
  double trusted = 0;
};

struct EnergyMap;

/// A passive multiport in Foster's form: each mode is a capacitor, with or without an inductor across it,
/// and is seen from the nodes through ideal transformers. The static capacitances and inductances are exact.
///
/// V_p is node p's voltage against node 0, and I_p the current that flows from that node into the layout. The
/// element adds I_p to the current law of node p, and has these unknowns and equations:
///
///   I_p, for each node:            V_p − Σ_k turns_k[p] u_k − jω Σ_q series_inductance[p][q] I_q = 0
///   u_k, for each mode:            jω Σ_l (δ_kl C_k − j tand substrate_capacitance[k][l]) u_l
///                                      + i_k − Σ_p turns_k[p] I_p = 0
///   i_k, for each mode with an L:  u_k − jω L_k i_k = 0          (i_k = 0 for the others)
///
/// These are the equations of a circuit of L and C. So they hold at 0 Hz, and within the band det M vanishes
/// only where the chip resonates. The electric energy is ½ Σ C_k |u_k|², and the magnetic energy is
/// ½ Σ L_k |i_k|² + ½ I* series_inductance I, for instantaneous values.
struct Multiport {
  struct Mode {
    double capacitance = 0;            ///< C_k, in F
    std::optional<double> inductance;  ///< L_k, in H; absent for the charge of an island
    std::vector<double> turns;         ///< for each node
  };

  /// First those without an inductor, then by rising frequency. Those above the band are no true resonances:
  /// they stand for all the higher ones.
  std::vector<Mode> modes;
  Table series_inductance;  ///< between the nodes, in H; symmetric and positive semidefinite
  /// eps_r ∂C/∂eps_r between the modes, in F: the part of the electric energy that is in the substrate. It is
  /// symmetric, and diagonal on an endless substrate.
  Table substrate_capacitance;

  // With thick metal, trenches or surface layers, the equations gain these. Otherwise they are empty.
  Table added_capacitance;                                ///< between the modes
  std::array<Table, surface_count> surface_capacitances;  ///< like the substrate's, with each layer's tand
  Table added_inductance;  ///< between all the currents: the I_p, and then the i_k

  /// An inductance between those currents that fades above a frequency, as inductance/(1 + jf/frequency).
  struct Eddy {
    double frequency = 0;
    Table inductance;
  };
  // A normal metal adds these as well.
  Table resistance;  ///< between those currents, at 0 Hz
  std::vector<Eddy> eddies;
  LowestFrequencies lowest;

  double highest_frequency = 0;  ///< in Hz: the model holds from 0 Hz up to here
  /// In Hz. Above it the gaps, the pads or the substrate are too large for quasi-static fields, or a slot
  /// mode sends a wave along a metal back or lid.
  double quasi_static_limit = 0;
  /// The error is the worst in the electric and magnetic energy of the static fields and the band's modes.
  Accuracy accuracy;

  /// The electric field in the gaps, given u_k of every mode.
  std::function<GapField(std::span<const std::complex<double>>)> field;
  std::shared_ptr<const EnergyMap> energy_map;
};

/// Throws LayoutError. Equal layouts are solved once for each highest frequency (in Hz, and ≥ 0), so ask
/// for the highest of all analyses at once. The substrate's tand is left to the element.
std::shared_ptr<const Multiport> solve_multiport(const Layout& layout, double highest_frequency,
                                                 const Execution& execution = {});

}  // namespace tlsim::layout
