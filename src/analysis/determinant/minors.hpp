#pragma once

#include "analysis/determinant/polynomial_matrix.hpp"

namespace tlsim::symbolic {

/// Up to its sign. It never divides, so each coefficient keeps a bound of its own, however small it is beside
/// the others. Throws InputError once the work passes its limit.
Polynomial determinant_of(Rows rows, const Monomials& basis, const Execution& execution);

}  // namespace tlsim::symbolic
