#pragma once

#include "analysis/determinant/polynomial.hpp"

// From exponentials to few products of sines and cosines.
namespace tlsim::symbolic {

/// The sine or cosine of an angle whose first multiple is positive.
struct Wave {
  Angle angle;
  bool is_sine;
  auto operator<=>(const Wave&) const = default;
};
/// A product, in sorted order.
using Waves = std::vector<Wave>;

struct Term {
  std::uint32_t monomial;
  int f_power;
  Waves waves;
  Complex coefficient;
};
using Terms = std::vector<Term>;

/// By rising monomial, power of f and count of sines. Terms that may be zero are left out.
Terms terms_of(const Polynomial& p);

/// The series that multiplies the simplest term of order 0: that with the least power of f and the fewest
/// sines. It is empty if that order vanishes.
Polynomial leading_coefficient(const Polynomial& p);

/// The count of its products of sines and cosines of single phases.
std::size_t count_products(const Polynomial& p);

/// What all the terms share, with the coefficient 1. take_out divides them by it.
Term common_factor(std::span<const Term> terms);
void take_out(Terms& terms, const Term& factor);

}  // namespace tlsim::symbolic
