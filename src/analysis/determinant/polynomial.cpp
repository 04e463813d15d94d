#include "analysis/determinant/polynomial.hpp"

#include <algorithm>

namespace tlsim::symbolic {

Angle combined(Angle a, const Angle& b, int times) {
  for (std::size_t k = 0; k < most_phases; ++k) a[k] = static_cast<std::int8_t>(a[k] + times * b[k]);
  return a;
}

Angle angle_of(std::size_t phase, int times) {
  Angle angle{};
  angle.at(phase) = static_cast<std::int8_t>(times);
  return angle;
}

Polynomial polynomial_of(const Series& x) {
  if (!x.varies() && (x.value() == 1.0 || x.value() == -1.0)) return {{{}, {x.value()}}};
  Polynomial p;
  for (std::uint32_t m = 0; m < (x.varies() ? x.basis()->size() : 1); ++m)
    add_term(p, {m}, Ball::rounded(x.coefficient(m)));
  return p;
}

void add_term(Polynomial& sum, const Powers& powers, const Ball& coefficient) {
  const auto place = sum.try_emplace(powers).first;
  Ball& total = place->second;
  total = total + coefficient;
  if (total.radius == 0 && total.size() == 0) sum.erase(place);
}

void add_product(Polynomial& sum, const Polynomial& a, const Polynomial& b, const Monomials& basis,
                 const Ball& scale) {
  for (const auto& [left, x] : a) {
    const auto monomials = basis.products(left.monomial);
    const Ball factor = scale * x;
    for (const auto& [right, y] : b) {
      if (right.monomial >= monomials.size()) break;
      add_term(sum, {monomials[right.monomial], left.f + right.f, combined(left.angle, right.angle)},
               factor * y);
    }
  }
}

Polynomial product(const Polynomial& a, const Polynomial& b, const Monomials& basis) {
  Polynomial result;
  add_product(result, a, b, basis);
  return result;
}

Polynomial scaled(const Polynomial& p, const Ball& coefficient, int f, const Angle& angle) {
  Polynomial result;
  for (const auto& [powers, x] : p)
    result.emplace_hint(result.end(), Powers{powers.monomial, powers.f + f, combined(powers.angle, angle)},
                        coefficient * x);
  return result;
}

Polynomial pruned(Polynomial p) {
  std::erase_if(p, [](const auto& term) { return term.second.may_be_zero(); });
  return p;
}

Polynomial part_of(const Polynomial& p, std::size_t monomial) {
  Polynomial part;
  for (const auto& [powers, x] : p)
    if (powers.monomial == monomial) part.emplace_hint(part.end(), Powers{0, powers.f, powers.angle}, x);
  return part;
}

Angle centre_of(const Polynomial& p) {
  Angle centre{};
  for (std::size_t k = 0; k < most_phases && !p.empty(); ++k) {
    const auto [least, greatest] =
        std::ranges::minmax_element(p, {}, [&](const auto& term) { return term.first.angle[k]; });
    centre[k] = static_cast<std::int8_t>((least->first.angle[k] + greatest->first.angle[k]) / 2);
  }
  return centre;
}

Complex delay_of(const Angle& angle, std::span<const Complex> delays) {
  Complex delay = 0;
  for (std::size_t k = 0; k < delays.size(); ++k) delay += static_cast<double>(angle[k]) * delays[k];
  return delay;
}

Ball value_at(const Polynomial& p, Complex f, std::span<const Complex> delays) {
  Ball sum;
  for (const auto& [powers, x] : p)
    sum = sum + x * Ball{std::pow(WideComplex(f), powers.f) *
                         std::exp(WideComplex(2 * pi * j * f * delay_of(powers.angle, delays)))};
  return sum;
}

}  // namespace tlsim::symbolic
