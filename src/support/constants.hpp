#pragma once

#include <cmath>
#include <complex>
#include <limits>
#include <numbers>

#include "tlsim/series.hpp"

namespace tlsim {

inline constexpr Complex j{0.0, 1.0};
inline constexpr double pi = std::numbers::pi;
inline constexpr double not_a_number = std::numeric_limits<double>::quiet_NaN();
inline constexpr double epsilon = std::numeric_limits<double>::epsilon();

inline constexpr double c0 = 299792458.0;                     // m/s
inline constexpr double mu0 = 1.25663706212e-6;               // H/m
inline constexpr double eps0 = 1.0 / (mu0 * c0 * c0);         // F/m
inline constexpr double planck = 6.62607015e-34;              // J s
inline constexpr double elementary_charge = 1.602176634e-19;  // C

inline bool is_finite(Complex z) { return std::isfinite(z.real()) && std::isfinite(z.imag()); }

/// |Re z| + |Im z|: within √2 of |z|, and much cheaper.
inline double l1_norm(Complex z) { return std::abs(z.real()) + std::abs(z.imag()); }

}  // namespace tlsim
