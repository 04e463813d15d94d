#pragma once

#include <vector>

#include "circuit/equations.hpp"

namespace tlsim {

/// The value of each factor of the equations at the frequency f.
std::vector<Complex> factor_values(const Equations& equations, Complex f);
std::vector<Series> factor_series(const Equations& equations, const Series& f);

/// Writes only the factors of the lines without fixed modes, into a vector with a place for every factor.
void write_line_matrices(const Equations& equations, Complex f, std::vector<Complex>& values);

/// The sum of all delays, in s: a bound on how fast any response can turn with frequency, resonances apart.
double total_delay(const Equations& equations, double f);

}  // namespace tlsim
