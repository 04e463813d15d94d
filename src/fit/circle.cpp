#include "fit/circle.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "fit/linear.hpp"

namespace tlsim::fit {
namespace {

struct Solution {
  Eigen::VectorXcd coefficients;
  double misfit = 0;
};

/// Solves Σ terms[k] c[k] = value over the bins, where equation(i, terms) writes the terms and returns the
/// value.
template <class Equation>
Solution regress(const Bins& bins, std::size_t unknowns, Equation equation) {
  NormalEquations<Complex> equations(unknowns);
  std::vector<Complex> terms(unknowns);
  for (std::size_t i = 0; i < bins.x.size(); ++i) equations.add(terms, equation(i, terms));
  Solution solution{equations.solve()};
  for (std::size_t i = 0; i < bins.x.size(); ++i) {
    const Complex value = equation(i, terms);
    solution.misfit +=
        std::norm(std::inner_product(terms.begin(), terms.end(), solution.coefficients.data(), -value));
  }
  return solution;
}

}  // namespace

Bins::Bins(Points window, double cable_delay)
    : centre(window.centre()), half_span(window.span() / 2), delay(cable_delay) {
  constexpr std::size_t most_bins = 24;
  const std::size_t count = std::min(window.size(), most_bins);
  points_per_bin = static_cast<double>(window.size()) / static_cast<double>(count);
  for (std::size_t bin = 0; bin < count; ++bin) {
    const std::size_t first = bin * window.size() / count;
    const std::size_t last = (bin + 1) * window.size() / count;
    double offsets = 0;
    Complex values = 0;
    for (std::size_t i = first; i < last; ++i) {
      offsets += window.f[i] - centre;
      values += window.s[i] * cable(centre - window.f[i], delay);
    }
    x.push_back(offsets / (half_span * static_cast<double>(last - first)));
    s.push_back(values / static_cast<double>(last - first));
  }
}

double polynomial_misfit(const Bins& bins, std::size_t terms) {
  const auto equation = [&](std::size_t i, std::span<Complex> row) {
    chebyshev_terms(bins.x[i], 1, row);
    return bins.s[i];
  };
  return regress(bins, terms, equation).misfit;
}

Circle fit_circle(const Bins& bins, std::size_t background_terms, Shape shape) {
  // Dividing each equation by x − p of the round before makes its residual that of S (Sanathanan and
  // Koerner).
  constexpr int rounds = 4;
  Complex pole = j;
  const auto equation_for_pole = [&](std::size_t i, std::span<Complex> row) {
    const Complex weight = 1.0 / (bins.x[i] - pole);
    row[0] = weight * bins.s[i];
    chebyshev_terms(bins.x[i], weight, row.subspan(1));
    return weight * bins.s[i] * bins.x[i];
  };
  for (int round = 0; round < rounds; ++round)
    pole = regress(bins, background_terms + 2, equation_for_pole).coefficients[0];

  const auto equation_for_residue = [&](std::size_t i, std::span<Complex> row) {
    row[0] = 1.0 / (bins.x[i] - pole);
    chebyshev_terms(bins.x[i], 1, row.subspan(1));
    return bins.s[i];
  };
  const auto [coefficients, misfit] = regress(bins, background_terms + 1, equation_for_residue);
  std::vector<Complex> terms(background_terms);
  chebyshev_terms(pole.real(), 1, terms);
  const Complex level = std::inner_product(terms.begin(), terms.end(), coefficients.data() + 1, Complex{});
  const Complex residue = coefficients[0] * bins.half_span;
  const Complex offset = pole * bins.half_span;
  const Complex weight =
      shape == Shape::dip ? residue / level : residue * std::exp(-2 * pi * j * offset * bins.delay);
  if (!std::isfinite(misfit) || !std::isfinite(std::abs(weight))) return {{}, infinity};
  return {{bins.centre + offset, weight}, misfit};
}

}  // namespace tlsim::fit
