#pragma once

#include "fields/section/coplanar.hpp"

namespace tlsim::coplanar {

/// Throws an InputError that names the first bad value and its rule, in the netlist's words.
void validate(const CoplanarGeometry& geometry);

}  // namespace tlsim::coplanar
