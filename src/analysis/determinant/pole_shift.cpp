#include "analysis/determinant/pole_shift.hpp"

#include <algorithm>
#include <optional>

namespace tlsim::symbolic {
namespace {

/// a/b, if that is a polynomial. b has no variables, and a has one monomial of them.
std::optional<Polynomial> exact_quotient(Polynomial a, const Polynomial& b) {
  const auto& [top, leading] = *b.rbegin();
  Polynomial quotient;
  for (std::size_t steps_left = 2 * a.size(); !a.empty(); --steps_left) {
    const auto [powers, x] = *a.rbegin();
    const Powers step{powers.monomial, powers.f - top.f, combined(powers.angle, top.angle, -1)};
    const Ball ratio = x * leading.inverse();
    const bool runs_away =
        std::ranges::any_of(step.angle, [](int n) { return std::abs(n) > 4 * int{most_phases}; });
    if (steps_left == 0 || step.f < 0 || runs_away || ratio.radius > 1e-9 * ratio.size()) return std::nullopt;
    quotient[step] = ratio;
    for (const auto& [other, y] : scaled(b, -ratio, step.f, step.angle)) {
      const auto place = a.try_emplace({step.monomial, other.f, other.angle}).first;
      place->second = place->second + y;
      if (place->second.may_be_zero()) a.erase(place);
    }
  }
  return quotient;
}

/// The parts of p, by their monomials, that `moves` accepts and whose divisors it does not.
std::map<std::uint32_t, Polynomial> lowest_parts(const Polynomial& p, const Monomials& basis,
                                                 const auto& moves) {
  std::map<std::uint32_t, Polynomial> parts;
  for (const auto& [powers, x] : p)
    if (powers.monomial > 0) parts[powers.monomial].emplace(powers, x);
  std::map<std::uint32_t, Polynomial> lowest;
  for (auto& part : parts) {
    const auto divides = [&](const auto& lower) {
      return std::ranges::count(basis.products(lower.first), part.first) > 0;
    };
    if (std::ranges::none_of(lowest, divides) && moves(part.second)) lowest.insert(std::move(part));
  }
  return lowest;
}

Polynomial frequency_derivative(const Polynomial& p, std::span<const Complex> delays) {
  Polynomial slope;
  for (const auto& [powers, x] : p) {
    add_term(slope, {0, powers.f - 1, powers.angle}, x * Ball{static_cast<Wide>(powers.f)});
    for (std::size_t k = 0; k < delays.size(); ++k)
      add_term(slope, powers,
               x * Ball::rounded(2 * pi * j * delays[k] * static_cast<double>(powers.angle[k])));
  }
  return pruned(std::move(slope));
}

Fraction reduced(const Polynomial& numerator, const Polynomial& denominator) {
  if (const auto quotient = exact_quotient(numerator, denominator)) return {terms_of(*quotient), {}};
  const Angle back = combined({}, centre_of(denominator), -1);
  const Ball scale = leading_coefficient(scaled(denominator, {1}, 0, back)).at({}).inverse();
  Fraction fraction{terms_of(scaled(numerator, scale, 0, back)),
                    terms_of(scaled(denominator, scale, 0, back))};
  Terms both = fraction.numerator;
  both.insert(both.end(), fraction.denominator.begin(), fraction.denominator.end());
  const Term common = common_factor(both);
  take_out(fraction.numerator, common);
  take_out(fraction.denominator, common);
  return fraction;
}

/// A phase that the angle has once. That of a plain line goes first, since a coupler's says more.
std::optional<std::size_t> phase_to_eliminate(const Polynomial& delta, const Angle& angle,
                                              std::span<const Phase> phases) {
  std::optional<std::size_t> best;
  for (std::size_t k = 0; k < phases.size(); ++k) {
    // With both parities, every other zero has another formula.
    const auto is_unlike = [&](const auto& term) {
      return (term.first.angle[k] - delta.begin()->first.angle[k]) % 2 != 0;
    };
    if (std::abs(angle[k]) == 1 && std::ranges::none_of(delta, is_unlike) &&
        (!best || phases[k].conductors < phases[*best].conductors))
      best = k;
  }
  return best;
}

std::optional<ResonatorShift> resonator_shift(const Polynomial& delta, const Wave& condition,
                                              std::span<const Phase> phases, const Monomials& basis) {
  const auto phase = phase_to_eliminate(delta, condition.angle, phases);
  if (!phase) return std::nullopt;
  const WideComplex at_zero = condition.is_sine ? WideComplex(1) : WideComplex(0, 1);  // ± exp(j angle)
  Polynomial on_resonance;
  Polynomial slope;  // −∂Δ₀/∂angle
  for (const auto& [powers, x] : delta) {
    const int turns = powers.angle[*phase] * condition.angle[*phase];
    const Powers rest{powers.monomial, powers.f, combined(powers.angle, condition.angle, -turns)};
    const Ball value = x * Ball{std::pow(at_zero, turns)};
    add_term(on_resonance, rest, value);
    if (powers.monomial == 0) add_term(slope, rest, value * Ball{{0, static_cast<Wide>(-turns)}});
  }
  slope = pruned(std::move(slope));
  if (count_products(slope) == 0) return std::nullopt;
  ResonatorShift shift{condition, {}};
  const auto moves = [](const Polynomial& part) { return count_products(part) > 0; };
  for (const auto& [monomial, part] : lowest_parts(pruned(std::move(on_resonance)), basis, moves))
    shift.of_angle.push_back(reduced(part, slope));
  return shift;
}

}  // namespace

PoleShifts pole_shifts(const Polynomial& delta, const Terms& terms, std::span<const Phase> phases,
                       const Monomials& basis) {
  const std::vector<Complex> delays = delays_of(phases);
  const Polynomial base = part_of(delta, 0);
  const Polynomial slope = frequency_derivative(base, delays);
  PoleShifts shifts{{}, terms_of(slope), {}, {}};
  const auto moves = [&](const Polynomial& part) { return !exact_quotient(part, base); };
  for (const auto& [monomial, part] : lowest_parts(delta, basis, moves)) shifts.monomials.push_back(monomial);

  Waves factors =
      common_factor({terms.begin(), std::ranges::upper_bound(terms, 0U, {}, &Term::monomial)}).waves;
  factors.erase(std::unique(factors.begin(), factors.end()), factors.end());
  std::ranges::reverse(factors);  // as the netlist has them
  for (const Wave& factor : factors) {
    const Complex delay = delay_of(factor.angle, delays);
    if (delay == 0.0) continue;
    const Ball at_zero = value_at(slope, (factor.is_sine ? 0.5 : 0.25) / delay, delays);
    if (at_zero.may_be_zero()) shifts.degenerate.push_back(factor);
    if (auto shift = resonator_shift(delta, factor, phases, basis))
      shifts.resonators.push_back(std::move(*shift));
  }
  return shifts;
}

}  // namespace tlsim::symbolic
