#include "fields/thick/half_space.hpp"

#include <cmath>

#include "support/constants.hpp"

namespace tlsim::thick {
namespace {

/// Of the steps in the density. Their poles then lie further from the real axis than those of the integrand.
constexpr double steepness = 1.5;

double step(double x) { return 1 / (1 + std::exp(-steepness * x)); }
double integral_of_step(double x) { return std::log1p(std::exp(steepness * x)) / steepness; }

}  // namespace

HalfSpaceRule::HalfSpaceRule(Wavenumbers strips, int refinement)
    : first_(std::log(strips.least)),
      last_(std::log(strips.most)),
      base_density_((5 + 1.5 * refinement) / (pi * pi)),
      added_density_(6 / (pi * pi)) {}

double HalfSpaceRule::error(int refinement) { return 2 * std::exp(-9 - 1.5 * refinement); }

double HalfSpaceRule::number_at(double x) const {
  return base_density_ * x + added_density_ * (integral_of_step(x - first_) - integral_of_step(x - last_));
}

double HalfSpaceRule::density_at(double x) const {
  return base_density_ + added_density_ * (step(x - first_) - step(x - last_));
}

std::size_t HalfSpaceRule::size_for(Wavenumbers range) const {
  return static_cast<std::size_t>(
      std::ceil(number_at(std::log(range.most)) - number_at(std::log(range.least))));
}

std::vector<HalfSpaceRule::Term> HalfSpaceRule::terms_after(double s, std::ptrdiff_t count) const {
  std::vector<Term> terms;
  double x = std::log(s);
  for (double number = number_at(x); std::ssize(terms) < std::abs(count);) {
    number += count > 0 ? 1 : -1;
    for (int newton_step = 0; newton_step < 6; ++newton_step) x += (number - number_at(x)) / density_at(x);
    terms.push_back({std::exp(x), 2 / pi * std::exp(-x) / density_at(x)});
  }
  return terms;
}

}  // namespace tlsim::thick
