#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <span>

#include "numerics/series.hpp"
#include "support/limits.hpp"

// Polynomials in the variables of a series, in f, and in exp(±jθ) of each phase θ.
namespace tlsim::symbolic {

/// Its range holds any product of capacitances, and its rounding is small beside that of the stamps.
using Wide = long double;
using WideComplex = std::complex<Wide>;

/// A number, with a bound on the error that it has from the rounding of the stamps.
struct Ball {
  WideComplex mid;
  Wide radius = 0;

  /// The result of a few operations on doubles.
  static Ball rounded(Complex x) { return {x, 8 * epsilon * l1_norm(x)}; }
  Wide size() const { return std::abs(mid.real()) + std::abs(mid.imag()); }
  bool may_be_zero() const { return size() <= radius; }
  Ball inverse() const { return {Wide{1} / mid, radius / std::norm(mid)}; }

  friend Ball operator+(const Ball& a, const Ball& b) { return {a.mid + b.mid, a.radius + b.radius}; }
  friend Ball operator-(const Ball& a) { return {-a.mid, a.radius}; }
  friend Ball operator*(const Ball& a, const Ball& b) {
    return {a.mid * b.mid, a.size() * b.radius + a.radius * (b.size() + b.radius)};
  }
};

inline constexpr std::size_t most_phases = limits::formula_phases.most;

/// Σ n_k θ_k, by its whole numbers n_k.
using Angle = std::array<std::int8_t, most_phases>;
/// a + times · b
Angle combined(Angle a, const Angle& b, int times = 1);
Angle angle_of(std::size_t phase, int times);

/// A monomial of the variables, times a power of f, times exp(j angle).
struct Powers {
  std::uint32_t monomial = 0;
  int f = 0;
  Angle angle = {};
  auto operator<=>(const Powers&) const = default;
};

using Polynomial = std::map<Powers, Ball>;

/// With an exact ±1 taken as exact.
Polynomial polynomial_of(const Series& x);
void add_term(Polynomial& sum, const Powers& powers, const Ball& coefficient);
/// sum += scale · a · b, up to the order of the basis.
void add_product(Polynomial& sum, const Polynomial& a, const Polynomial& b, const Monomials& basis,
                 const Ball& scale = {1});
Polynomial product(const Polynomial& a, const Polynomial& b, const Monomials& basis);
/// Times coefficient · f^f · exp(j angle).
Polynomial scaled(const Polynomial& p, const Ball& coefficient, int f = 0, const Angle& angle = {});
/// Without the terms that may be zero.
Polynomial pruned(Polynomial p);
/// What multiplies that monomial.
Polynomial part_of(const Polynomial& p, std::size_t monomial);
/// Midway between the least and the greatest multiple of each phase.
Angle centre_of(const Polynomial& p);

/// The delay τ for which the angle is 2πfτ.
Complex delay_of(const Angle& angle, std::span<const Complex> delays);
/// The value at f of a polynomial without variables.
Ball value_at(const Polynomial& p, Complex f, std::span<const Complex> delays);

}  // namespace tlsim::symbolic
