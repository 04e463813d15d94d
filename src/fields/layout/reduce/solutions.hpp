#pragma once

// The solutions on one mesh, refined as far as that mesh allows.

#include "fields/layout/solve/field_problem.hpp"

namespace tlsim::layout {

/// Throws LayoutError if the pins' voltages depend on each other.
Capacitance capacitance_on(const Chip& chip, const Mesh& mesh, const ProblemSettings& settings,
                           const Execution& execution);

/// `excess_inductances` are taken off in series with each node.
Multiport multiport_on(const Chip& chip, const Mesh& mesh, const ProblemSettings& settings,
                       const std::vector<double>& excess_inductances, double highest_frequency,
                       const Execution& execution);

/// Of a layout that is one line between two cuts, along the x axis.
struct LineTotals {
  double capacitance = 0;
  double inductance = 0;  ///< zero if only the electric problem is solved
                          /// Between the centroids of the field in the two gaps.
  double electric_spacing = 0, magnetic_spacing = 0;
};
LineTotals line_totals_on(const Chip& chip, const Mesh& mesh, const ProblemSettings& settings,
                          const Execution& execution);

/// The field in the gaps as a function of the amplitudes of some local vectors, each a potential in volts.
std::function<GapField(std::span<const Complex>)> gap_field(const Mesh& mesh, const Space& space,
                                                            Dense fields);

}  // namespace tlsim::layout
