#pragma once

// The solutions on one mesh, refined as far as that mesh allows.

#include "fields/layout/reduce/models.hpp"
#include "fields/layout/solve/field_problem.hpp"

namespace tlsim::layout {

/// Throws LayoutError if the pins' voltages depend on each other.
Capacitance capacitance_on(const Assembly& assembly, const AssemblyMesh& mesh,
                           const ProblemSettings& settings, const Execution& execution);

Multiport multiport_on(const Assembly& assembly, const AssemblyMesh& mesh, const ProblemSettings& settings,
                       double highest_frequency, const Execution& execution);

}  // namespace tlsim::layout
