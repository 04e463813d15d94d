#pragma once

#include "analysis/determinant/polynomial_matrix.hpp"

namespace tlsim::symbolic {

/// Up to a constant. It only divides by numbers near 1, so each coefficient keeps a bound of its own, however
/// small it is beside the others. Throws InputError once the work passes its limit.
Polynomial determinant_of(Rows rows, const Monomials& basis, const Execution& execution);

}  // namespace tlsim::symbolic
