#pragma once

#include "circuit/equations.hpp"
#include "netlist/language/formula.hpp"

namespace tlsim::dialects {

/// Any formula of s, such as the sqrt(s) of a skin. Fails at a step that has no meaning for complex numbers.
factor::Function laplace_function(const Formula& formula);

}  // namespace tlsim::dialects
