#pragma once

// The polynomials whose amplitudes are a cell's moments: Legendre's P_a(ξ) along it, and Q_b(t) across.
//
// The Q_b are orthogonal on [0, 1]. From b = 5 on they are P_b(2t − 1), and the first five span the same
// space as those would. But Q_0, Q_1 and Q_2 are P_0(t), P_2(t) and P_4(t), and so are polynomials in g = t².
// A distant source's potential is smooth in g, so these three catch as much of it as five of Legendre's.

#include "fields/layout/kernels/kernels.hpp"

namespace tlsim::layout {

/// So many of the Q_b are even in t, and so many are not Legendre's.
inline constexpr std::size_t even_moments = 3, turned_moments = 5;

/// weight · P_a(x) for a < count, and at least two. `Real` is a double, or the register of an instruction
/// set.
template <class Real>
void polynomials_along(Real x, Real weight, std::size_t count, Real* values) {
  values[0] = weight;
  values[1] = weight * x;
#pragma GCC unroll 16
  for (std::size_t k = 2; k < most_moments; ++k) {
    if (k >= count) break;
    const double ratio = static_cast<double>(k - 1) / static_cast<double>(k);
    values[k] = (1 + ratio) * x * values[k - 1] - ratio * values[k - 2];
  }
}

/// weight · Q_b(t) for b < count, and at least three.
template <class Real>
void polynomials_across(Real t, Real weight, std::size_t count, Real* values) {
  if (count > turned_moments) polynomials_along(2.0 * t - 1.0, weight, count, values);
  const Real g = t * t;
  values[0] = weight;
  values[1] = weight * (1.5 * g - 0.5);
  values[2] = weight * ((4.375 * g - 3.75) * g + 0.375);
  if (count <= even_moments) return;
  values[3] = weight * (1.0 + t * (-9.6 + t * (21.0 - 12.8 * t)));
  values[4] = weight * (1.0 + t * (-20.48 + t * (92.4 + t * (-143.36 + 71.4 * t))));
}

}  // namespace tlsim::layout
