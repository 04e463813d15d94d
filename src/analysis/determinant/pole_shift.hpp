#pragma once

#include "analysis/determinant/polynomial_matrix.hpp"
#include "analysis/determinant/trigonometry.hpp"

// A simple zero of Δ₀ moves by −Δ_m/Δ₀′ for each monomial m that moves it and has no divisor that does.
namespace tlsim::symbolic {

struct Fraction {
  Terms numerator;
  Terms denominator;  ///< empty for 1
};

/// Where Δ₀ has the sine or cosine of an angle as a factor, its zeros fix one phase by the others.
struct ResonatorShift {
  Wave condition;
  std::vector<Fraction> of_angle;  ///< their sum is δf/f times the angle
};

struct PoleShifts {
  std::vector<std::uint32_t> monomials;  ///< the lowest
  Terms slope;                           ///< Δ₀′ = dΔ₀/df
  std::vector<ResonatorShift> resonators;
  Waves degenerate;  ///< the factors whose first zero is a multiple zero of Δ₀
};

/// `terms` are those of `delta`.
PoleShifts pole_shifts(const Polynomial& delta, const Terms& terms, std::span<const Phase> phases,
                       const Monomials& basis);

}  // namespace tlsim::symbolic
