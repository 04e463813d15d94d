#pragma once

// Cross-sections whose metal has a thickness, or whose substrate has trenches or surface layers.
// docs/thick-metal.md has the method.

#include "fields/section/coplanar.hpp"

namespace tlsim::thick {

/// Whether the solvers for a sheet on a flat substrate will not do.
bool has_relief(const CoplanarGeometry& geometry);

/// The same lines as a sheet on a flat substrate. Of its kinetic inductance, only a given lk is kept.
CoplanarGeometry flattened(CoplanarGeometry geometry);

/// Refines until the error is small. The geometry must be valid.
CoplanarConstants solve_section(const CoplanarGeometry& geometry);

/// On the grids of a geometry nearby and its solution, stretched to fit, so that the result is analytic in
/// the geometry. It has no estimate of its error.
CoplanarConstants solve_section_like(const CoplanarGeometry& geometry, const CoplanarGeometry& like,
                                     const CoplanarConstants& solved);

/// How far the geometry's lengths may change together before two of its surfaces meet.
double clearance(const CoplanarGeometry& geometry);

}  // namespace tlsim::thick
