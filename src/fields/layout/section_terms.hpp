#pragma once

// What a cross-section with thick metal, trenches and layers has beyond that of its Sheet.

#include <array>
#include <span>

#include "fields/layout/dense.hpp"
#include "fields/layout/sheet.hpp"
#include "fields/loss_budget.hpp"
#include "tlsim/cross_section.hpp"

namespace tlsim::layout {

/// Twice the energies: the magnetic, the electric, and the parts of that in the substrate and in each layer.
struct Terms {
  enum : std::size_t { magnetic, electric, substrate, first_surface, count = first_surface + surface_count };
};
using Forms = std::array<Dense, Terms::count>;

struct SectionTerms {
  Forms forms;  ///< per metre, in the strips' voltages, or in their fluxes per metre
  /// [gap][strip]: the sheet's voltage, and its flux, in the middle of a gap when one strip has 1.
  Dense electric_middles, magnetic_middles;

  const Dense& middles_for(std::size_t term) const {
    return term == Terms::magnetic ? magnetic_middles : electric_middles;
  }
};

/// Gaps and strips in turn on that substrate, without its loss tangents.
CoplanarGeometry section_on(const Substrate& substrate, std::vector<double> widths);

/// Throws SolverError if the cross-section does not reach its accuracy.
SectionTerms section_terms(const Substrate& substrate, const Sheet& sheet, const std::vector<double>& widths);

/// Adds `factor` times what the sheet puts into the layers that face a metal lid or back, given its electric
/// energy in all and in the substrate.
void add_layers_under_plates(const Sheet& sheet, const Dense& in_all, const Dense& in_substrate,
                             double factor, Forms& forms);

}  // namespace tlsim::layout
