#pragma once

// From the solved fields to the numbers that an EnergyMap keeps.

#include "fields/layout/reduce/energy_map.hpp"
#include "fields/layout/solve/field_problem.hpp"

namespace tlsim::layout {

/// Their local vectors.
MatrixXd all_local(const FieldProblem& problem, const Fields& fields, const Execution& execution);

/// The fields are those of a unit voltage in each mode, and of a unit current in each terminal and inductor.
EnergyMap energy_map_of(const Assembly& assembly, const AssemblyMesh& mesh, const FieldProblem& problem,
                        const Fields& voltages, const Fields& fluxes, const Execution& execution);

}  // namespace tlsim::layout
