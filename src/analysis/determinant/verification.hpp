#pragma once

#include "analysis/determinant/trigonometry.hpp"
#include "circuit/equations.hpp"

namespace tlsim::symbolic {

/// How far the terms miss a constant times factor · det M, relative to their size. This is the worst of all
/// their monomials, at frequencies that bring out each phase and each power of f. det M comes from an
/// elimination on numbers with series, which shares nothing with the formula but the stamps.
double miss_of(const Terms& terms, const Polynomial& factor, const Equations& equations,
               std::span<const Complex> delays, const Monomials& basis);

}  // namespace tlsim::symbolic
