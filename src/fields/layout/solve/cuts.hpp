#pragma once

// A line that stops at a cut misses the energy between its field and that of the line beyond. So it has too
// little capacitance, and too much inductance.

#include "fields/layout/solve/field_problem.hpp"

namespace tlsim::layout {

/// Beside a metal lid or back, a cut's field falls off slowly. Two cuts a distance D apart, on lines of
/// length ℓ, get a false mutual capacitance or inductance of about strength · strength′ · ln(√(ℓ² + D²)/D).
struct StrayField {
  double strength = 0;    ///< in √F or √H; zero without such a plate
  double per_length = 0;  ///< the line's own C or L
};

struct CutCorrection {
  double capacitance = 0;  ///< to be added, in F
  double inductance = 0;   ///< to be taken off, in H; zero if only the electric problem is solved
  StrayField stray = {};   ///< the electric one if only that problem is solved, and otherwise the magnetic
};

/// For a cut at the end of a path of that length. Equal cross-sections are solved once.
CutCorrection correction_for(const CrossSection& cut, double path_length, const ProblemSettings& settings,
                             const Execution& execution);

/// A warning if stray fields couple two cuts, which no correction takes off. There is one for each terminal.
Diagnostics doubts_about_cuts(const Chip& chip, std::span<const CutCorrection> corrections,
                              const ProblemSettings& settings);

}  // namespace tlsim::layout
