#include "analysis/determinant/trigonometry.hpp"

#include <algorithm>
#include <bitset>
#include <set>

#include "tlsim/error.hpp"

namespace tlsim::symbolic {
namespace {

/// A term without its coefficient. Its exponentials turn into waves one phase after the other.
struct Shape {
  Powers powers;
  Waves waves = {};
  bool imaginary = false;  ///< whether it is j times that, once each coefficient is real
  auto operator<=>(const Shape&) const = default;
};
using Sum = std::map<Shape, Ball>;
using PhaseSet = std::bitset<most_phases>;

const Ball imaginary_unit{{0, 1}};

void prune(Sum& sum) {
  std::erase_if(sum, [](const auto& term) { return term.second.may_be_zero(); });
}

/// sum += coefficient · shape · wave, for any angle.
void add_with_wave(Sum& sum, Shape shape, Wave wave, Ball coefficient) {
  if (wave.angle == Angle{} && wave.is_sine) return;
  if (wave.angle < Angle{}) {
    wave.angle = combined({}, wave.angle, -1);
    if (wave.is_sine) coefficient = -coefficient;
  }
  if (wave.angle != Angle{}) shape.waves.insert(std::ranges::upper_bound(shape.waves, wave), wave);
  Ball& total = sum[std::move(shape)];
  total = total + coefficient;
}

/// Writes exp(jnθ) as cos nθ + j sin nθ, or else as (cos θ + j sin θ)^a (cos θ − j sin θ)^b with a − b = n.
/// There a + b is the same for all terms that may combine, which makes the form unique.
Sum with_waves_of(const Sum& sum, std::size_t phase, bool multiple_angles) {
  const auto kind = [&](const Powers& powers) {
    return std::tuple(powers.monomial, powers.f, powers.angle[phase] & 1);
  };
  std::map<std::tuple<std::uint32_t, int, int>, int> degrees;
  for (const auto& [shape, x] : sum) {
    int& degree = degrees[kind(shape.powers)];
    degree = std::max(degree, std::abs(shape.powers.angle[phase]));
  }
  Sum result;
  for (const auto& [shape, x] : sum) {
    const int n = +shape.powers.angle[phase];
    Shape rest = shape;
    rest.powers.angle[phase] = 0;
    const int degree = degrees[kind(shape.powers)];
    if (multiple_angles || degree <= 1) {
      add_with_wave(result, rest, {angle_of(phase, n), false}, x);
      add_with_wave(result, rest, {angle_of(phase, n), true}, imaginary_unit * x);
      continue;
    }
    std::vector<WideComplex> by_sines{1};
    for (int k = 0; k < degree; ++k) {
      by_sines.emplace_back();
      for (std::size_t sines = by_sines.size() - 1; sines > 0; --sines)
        by_sines[sines] += WideComplex(0, 2 * k < degree + n ? 1 : -1) * by_sines[sines - 1];
    }
    for (std::size_t sines = 0; sines < by_sines.size(); ++sines) {
      Shape term = rest;
      for (std::size_t k = 1; k < by_sines.size(); ++k)
        term.waves.push_back({angle_of(phase, 1), k <= sines});
      std::ranges::sort(term.waves);
      Ball& total = result[std::move(term)];
      total = total + x * Ball{by_sines[sines]};
    }
  }
  return result;
}

Sum in_products(const Polynomial& p, PhaseSet multiple_angles = {}) {
  Sum sum;
  PhaseSet present;
  for (const auto& [powers, x] : p) {
    if (x.may_be_zero()) continue;
    sum[{powers}] = x;
    for (std::size_t k = 0; k < most_phases; ++k) present[k] = present[k] || powers.angle[k] != 0;
  }
  for (std::size_t k = 0; k < most_phases; ++k) {
    if (present[k]) sum = with_waves_of(sum, k, multiple_angles[k]);
    limits::formula_terms.enforce(static_cast<double>(sum.size()));
  }
  prune(sum);
  return sum;
}

Sum with_real_coefficients(const Sum& sum) {
  Sum parts;
  for (const auto& [shape, x] : sum) {
    parts[shape] = {x.mid.real(), x.radius};
    parts[{shape.powers, shape.waves, true}] = {x.mid.imag(), x.radius};
  }
  prune(parts);
  return parts;
}

/// Two terms that are one, by  cos a cos b ∓ sin a sin b = cos(a ± b)  or  sin a cos b ± cos a sin b = sin(a
/// ± b).
struct Pair {
  Sum::iterator first;
  Sum::iterator second;
  Shape rest;
  bool is_sine;
};
/// Whether it is a difference, then a and b.
using Identity = std::tuple<bool, Angle, Angle>;

std::map<Identity, std::vector<Pair>> pairs_in(Sum& sum) {
  std::map<Identity, std::vector<Pair>> pairs;
  for (auto term = sum.begin(); term != sum.end(); ++term) {
    const Waves& waves = term->first.waves;
    Shape partner = term->first;
    for (std::size_t i = 0; i < waves.size(); ++i) {
      if (i > 0 && waves[i] == waves[i - 1]) continue;
      for (std::size_t k = i + 1; k < waves.size(); ++k) {
        if (waves[k].is_sine || (k > i + 1 && waves[k] == waves[k - 1])) continue;
        partner.waves = waves;
        for (const std::size_t turned : {i, k}) partner.waves[turned].is_sine = !waves[turned].is_sine;
        std::ranges::sort(partner.waves);
        const auto other = sum.find(partner);
        if (other == sum.end()) continue;
        const bool opposite = (term->second + other->second).may_be_zero();
        if (!opposite && !(term->second + -other->second).may_be_zero()) continue;
        Shape rest = term->first;
        for (const std::size_t gone : {k, i})
          rest.waves.erase(rest.waves.begin() + static_cast<std::ptrdiff_t>(gone));
        pairs[{opposite == waves[i].is_sine, waves[i].angle, waves[k].angle}].push_back(
            {term, other, std::move(rest), waves[i].is_sine});
      }
    }
  }
  return pairs;
}

/// Joins pairs until there is none, and first by the identity that joins most.
Sum joined(Sum sum) {
  for (auto pairs = pairs_in(sum); !pairs.empty(); pairs = pairs_in(sum)) {
    std::multimap<std::size_t, Identity, std::greater<>> by_count;
    for (const auto& [identity, list] : pairs) by_count.emplace(list.size(), identity);
    Sum next;
    for (const auto& [count, identity] : by_count) {
      const auto& [is_difference, a, b] = identity;
      for (const Pair& pair : pairs[identity]) {
        Ball& first = pair.first->second;
        Ball& second = pair.second->second;
        if (first.may_be_zero() || second.may_be_zero()) continue;  // joined already
        add_with_wave(next, pair.rest, {combined(a, b, is_difference ? -1 : 1), pair.is_sine}, first);
        first = second = {};
      }
    }
    for (const auto& [shape, x] : next) sum[shape] = sum[shape] + x;
    prune(sum);
  }
  return sum;
}

std::size_t length_of(const Sum& sum) {
  std::size_t length = 0;
  for (const auto& [shape, x] : sum) length += 2 + shape.waves.size();
  return length;
}

/// If the formula is short enough to be read, this tries multiple angles for each phase.
Sum shortest_form(const Polynomial& p) {
  constexpr std::size_t readable = 300;
  const auto form = [&](PhaseSet multiple_angles) {
    return joined(with_real_coefficients(in_products(p, multiple_angles)));
  };
  PhaseSet chosen;
  Sum best = form(chosen);
  for (std::size_t k = 0; k < most_phases && p.size() <= readable; ++k) {
    if (std::ranges::none_of(p, [&](const auto& term) { return std::abs(term.first.angle[k]) > 1; }))
      continue;
    if (Sum other = form(PhaseSet(chosen).set(k)); length_of(other) < length_of(best)) {
      best = std::move(other);
      chosen.set(k);
    }
  }
  return best;
}

std::ptrdiff_t sines_in(const Waves& waves) { return std::ranges::count(waves, true, &Wave::is_sine); }

}  // namespace

Terms terms_of(const Polynomial& p) {
  std::set<std::uint32_t> monomials;
  for (const auto& [powers, x] : p) monomials.insert(powers.monomial);
  Terms terms;
  for (const std::uint32_t monomial : monomials) {
    std::map<std::tuple<int, std::ptrdiff_t, Waves>, Complex> sorted;
    for (const auto& [shape, x] : shortest_form(pruned(part_of(p, monomial)))) {
      const auto value = static_cast<double>(x.mid.real());
      if (!std::isnormal(value))
        throw SolverError(
            "a coefficient of the formula is beyond the range of a double; lower the order, or leave out "
            "some lumped parts");
      sorted[{shape.powers.f, sines_in(shape.waves), shape.waves}] += shape.imaginary ? j * value : value;
    }
    for (const auto& [key, coefficient] : sorted)
      terms.push_back({monomial, std::get<0>(key), std::get<2>(key), coefficient});
  }
  return terms;
}

Polynomial leading_coefficient(const Polynomial& p) {
  const Sum sum = in_products(p);
  const auto leading = std::ranges::min_element(sum, {}, [](const auto& term) {
    const auto& [shape, x] = term;
    const bool is_vague = x.radius > 1e-9 * x.size();
    return std::tuple(shape.powers.monomial, is_vague, shape.powers.f, sines_in(shape.waves), -x.size());
  });
  Polynomial series;
  if (leading == sum.end() || leading->first.powers.monomial != 0) return series;
  for (const auto& [shape, x] : sum)
    if (shape.powers.f == leading->first.powers.f && shape.waves == leading->first.waves)
      series[{shape.powers.monomial}] = x;
  return series;
}

std::size_t count_products(const Polynomial& p) { return in_products(p).size(); }

Term common_factor(std::span<const Term> terms) {
  Term common{0, terms[0].f_power, terms[0].waves, 1.0};
  for (const Term& term : terms) {
    Waves shared;
    std::ranges::set_intersection(common.waves, term.waves, std::back_inserter(shared));
    common = {0, std::min(common.f_power, term.f_power), std::move(shared), 1.0};
  }
  return common;
}

void take_out(Terms& terms, const Term& factor) {
  for (Term& term : terms) {
    term.f_power -= factor.f_power;
    term.coefficient /= factor.coefficient;
    for (const Wave& wave : factor.waves) term.waves.erase(std::ranges::find(term.waves, wave));
  }
}

}  // namespace tlsim::symbolic
