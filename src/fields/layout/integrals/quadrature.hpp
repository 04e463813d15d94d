#pragma once

#include <complex>
#include <span>
#include <vector>

#include "fields/layout/kernels/kernels.hpp"

namespace tlsim::layout {

struct Rule {
  std::vector<double> nodes;
  std::vector<double> weights;

  /// Adds Gauss's rule of that many points on [from, to].
  void add_gauss(std::size_t count, double from, double to);
  /// Pads the arrays to whole Lanes, so nothing may be added afterwards.
  PlainRule plain();
};

/// On [0, 1], by their count of points, up to most_rule_points.
std::span<const PlainRule> gauss_rules();
/// For even functions, as halves of the rules on [−1, 1]. They have up to half as many points.
std::span<const PlainRule> even_rules();
/// Gauss's rules with the nodes cubed, for an integrand with a logarithm at 0.
std::span<const PlainRule> clustered_rules();
/// Likewise for a logarithm at each end.
std::span<const PlainRule> twice_clustered_rules();

/// [k · most_moments + l]: the coefficient of x^l in P_k.
const double* legendre_coefficients();

/// Along a cell or a box; across a cell, for all moments or only the even ones; and across a box.
enum class Direction { along, across, across_evenly, across_box };
MomentRule moment_rule(Direction direction, std::size_t points);

/// A rule on [−1, 1] for a polynomial of that degree times a function with weak singularities at those
/// points.
Rule graded_rule(std::span<const std::complex<double>> singularities, double degree, double tolerance);

}  // namespace tlsim::layout
