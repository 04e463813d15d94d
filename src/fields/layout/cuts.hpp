#pragma once

// A line that stops at a cut misses the energy between its field and that of the line beyond. So it has too
// little capacitance, and too much inductance.

#include "fields/layout/field_problem.hpp"

namespace tlsim::layout {

struct CutCorrection {
  double capacitance = 0;  ///< to be added, in F
  double inductance = 0;   ///< to be taken off, in H; zero if only the electric problem is solved
};

/// For a cut at the end of a path of that length. Equal cross-sections are solved once.
CutCorrection correction_for(const CrossSection& cut, double path_length, const ProblemSettings& settings,
                             const Execution& execution);

}  // namespace tlsim::layout
