#pragma once

// What thick metal, trenches, London's depth and surface layers add to the fields of a sheet. All of them act
// near the metal's edges, where the field is that of a cross-section. So each metre of edge adds
//
//     δc U²  to twice the electric energy,    δk Φ²  to twice the magnetic energy,
//
// where U is the voltage and Φ the flux per length from the edge to the middle of the gap. δc and δk come
// from the cross-section with that gap and that width of metal. Voltages are held for the one and currents
// for the other, so that both are right on a uniform line however large they are.

#include "fields/layout/dense.hpp"
#include "fields/layout/layout_solver.hpp"
#include "fields/layout/space.hpp"

namespace tlsim::layout {

/// The same substrate under a sheet.
Substrate flattened(Substrate substrate);
inline bool has_relief(const Substrate& substrate) { return substrate != flattened(substrate); }

/// Throws LayoutError if those options make no sense.
void check_relief(const Substrate& substrate);

/// At a cut, a sheet has too much flux, which goes with `excess` in H. Since δk multiplies the flux's square,
/// the form holds twice the line's δL/L of that. Returns that inductance.
double spurious_inductance(const Substrate& substrate, const CrossSection& cut, double excess);

/// Forms between fields that are given as local vectors.
struct ReliefForms {
  Dense capacitance, substrate;  ///< what the electric energy gains, in all and in the substrate
  std::array<Dense, surface_count> surfaces;
  Dense inductance;    ///< what the magnetic energy gains
  Diagnostics doubts;  ///< where the drawing is too fine or too wide for these corrections
};

/// The `voltages` give the electric forms, and the `fluxes` the magnetic one. Those may have no columns.
ReliefForms relief_forms(const Chip& chip, const Mesh& mesh, const Space& space, const Substrate& substrate,
                         const Dense& voltages, const Dense& fluxes, const Execution& execution);

}  // namespace tlsim::layout
