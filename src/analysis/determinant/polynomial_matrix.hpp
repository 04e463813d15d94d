#pragma once

#include "analysis/determinant/polynomial.hpp"
#include "circuit/network.hpp"

namespace tlsim::symbolic {

/// Of one delay of one element, such as that of the modes of a line that have one speed.
struct Phase {
  Index element;
  std::size_t conductors;  ///< of that element
  Complex delay;           ///< at the base values. Dielectric loss makes it complex
  Polynomial drift;        ///< what the variables add to θ
};

std::vector<Complex> delays_of(std::span<const Phase> phases);

using Rows = std::vector<std::map<Index, Polynomial>>;

/// M, in which each phase stands for θ with its drift.
struct PolynomialMatrix {
  std::vector<Phase> phases;
  Rows rows;
};

/// Of all the lines that have these unknowns.
std::size_t conductors_in(std::span<const Unknown> unknowns);

/// Throws InputError, with the element's name, unless each factor of M is a polynomial in f and the phasors.
void require_polynomial(const Network& network, const Equations& equations);

/// For equations that meet require_polynomial.
PolynomialMatrix polynomial_matrix(const Equations& equations, const Monomials& basis);

/// A Taylor coefficient of a stamp may be what rounding left of a cancellation, and its size cannot tell.
/// `twin` is the same matrix in variables that are `stretch` times as large a step, so only its rounding
/// differs. This widens each bound by that difference.
void widen_by_twin(PolynomialMatrix& matrix, const PolynomialMatrix& twin, double stretch,
                   const Monomials& basis);

/// The same polynomial in the phases at the base values, with their drifts as series.
Polynomial in_base_phases(Polynomial p, std::span<const Phase> phases, const Monomials& basis);

}  // namespace tlsim::symbolic
