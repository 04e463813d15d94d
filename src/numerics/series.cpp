#include "numerics/series.hpp"

#include <algorithm>
#include <map>
#include <numeric>

#include "support/limits.hpp"

namespace tlsim {
namespace {

/// g(x) = Σ c_k (x − x₀)^k, with c_0 = value and c_k = next(c_{k−1}, k).
template <class Next>
Series compose(const Series& x, Complex value, Next next) {
  if (!x.varies()) return value;
  std::vector<Complex> c{value};
  for (int k = 1; k <= x.basis()->order(); ++k) c.push_back(next(c.back(), static_cast<double>(k)));
  const Series step = x.with_value(0.0);
  Series result = c.back();
  for (std::size_t k = c.size() - 1; k-- > 0;) result = result * step + c[k];
  return result.with_value(value);
}

/// x^exponent by the binomial series, given its value.
Series binomial(const Series& x, double exponent, Complex value) {
  return compose(x, value,
                 [&](Complex last, double k) { return last * (exponent - k + 1) / (k * x.value()); });
}

}  // namespace

Monomials::Monomials(std::size_t variables, int order) : order_(order) {
  double count = 1;
  for (int k = 1; k <= order; ++k) count *= (static_cast<double>(variables) + k) / k;
  limits::series_terms.enforce(std::round(count));

  powers_.emplace_back(variables, 0);
  std::map<std::vector<int>, std::uint32_t> index{{powers_[0], 0}};
  for (std::size_t known = 0; known < powers_.size() && degree(known) < order; ++known) {
    for (std::size_t variable = 0; variable < variables; ++variable) {
      std::vector<int> raised = powers_[known];
      ++raised[variable];
      if (index.emplace(raised, static_cast<std::uint32_t>(powers_.size())).second) powers_.push_back(raised);
    }
  }
  products_.resize(size());
  std::vector<int> both(variables);
  for (std::size_t a = 0; a < size(); ++a) {
    for (std::size_t b = 0; b < size() && degree(a) + degree(b) <= order; ++b) {
      std::ranges::transform(powers_[a], powers_[b], both.begin(), std::plus{});
      products_[a].push_back(index.at(both));
    }
  }
}

int Monomials::degree(std::size_t monomial) const {
  return std::accumulate(powers_[monomial].begin(), powers_[monomial].end(), 0);
}

double Monomials::value_at(std::size_t monomial, std::span<const double> point) const {
  double value = 1;
  for (std::size_t i = 0; i < point.size(); ++i) value *= std::pow(point[i], powers_[monomial][i]);
  return value;
}

Series::Series(std::shared_ptr<const Monomials> basis, std::vector<Complex> coefficients)
    : value_(coefficients[0]) {
  if (std::any_of(coefficients.begin() + 1, coefficients.end(), [](Complex c) { return c != 0.0; }))
    terms_ = std::make_shared<Terms>(Terms{std::move(basis), std::move(coefficients)});
}

Series Series::variable(const std::shared_ptr<const Monomials>& basis, std::size_t index) {
  std::vector<Complex> coefficients(basis->size());
  coefficients[1 + index] = 1.0;
  return {basis, std::move(coefficients)};
}

bool Series::is_finite() const {
  return tlsim::is_finite(value_) &&
         (!varies() || std::ranges::all_of(terms_->coefficients, tlsim::is_finite));
}

Complex Series::value_at(std::span<const double> point) const {
  Complex total = 0;
  for (std::size_t m = varies() ? basis()->size() : 1; m-- > 1;)
    total += coefficient(m) * basis()->value_at(m, point);
  return total + value_;
}

Series Series::with_value(Complex value) const {
  Series result = *this;
  result.value_ = value;
  return result;
}

Series Series::sum(const Series& a, const Series& b) {
  if (!a.varies() || !b.varies()) return (a.varies() ? a : b).with_value(a.value_ + b.value_);
  std::vector<Complex> c(a.basis()->size());
  for (std::size_t m = 0; m < c.size(); ++m) c[m] = a.coefficient(m) + b.coefficient(m);
  return {a.basis(), std::move(c)};
}

Series Series::product(const Series& a, const Series& b) {
  if (!b.varies()) return product(b, a);
  const Monomials& basis = *b.basis();
  std::vector<Complex> c(basis.size());
  for (std::size_t m = 0; m < (a.varies() ? c.size() : 1); ++m) {
    const Complex factor = a.coefficient(m);
    if (factor == 0.0) continue;
    const auto products = basis.products(m);
    for (std::size_t n = 0; n < products.size(); ++n) c[products[n]] += factor * b.coefficient(n);
  }
  return {b.basis(), std::move(c)};
}

Series Series::quotient(const Series& a, const Series& b) {
  return (a * binomial(b, -1, 1.0 / b.value_)).with_value(a.value_ / b.value_);
}

Series exp(const Series& x) {
  return compose(x, std::exp(x.value()), [](Complex last, double k) { return last / k; });
}

Series log(const Series& x) {
  return compose(x, std::log(x.value()), [&](Complex last, double k) {
    return k == 1 ? 1.0 / x.value() : -last * (k - 1) / (k * x.value());
  });
}

Series sqrt(const Series& x) { return binomial(x, 0.5, std::sqrt(x.value())); }

Series sin(const Series& x) {
  return x.varies() ? ((exp(j * x) - exp(-j * x)) / (2.0 * j)).with_value(std::sin(x.real()))
                    : std::sin(x.real());
}

Series cos(const Series& x) {
  return x.varies() ? ((exp(j * x) + exp(-j * x)) / 2.0).with_value(std::cos(x.real())) : std::cos(x.real());
}

Series pow(const Series& x, double exponent) {
  const double value = std::pow(x.real(), exponent);
  if (!x.varies() || x.value() != 0.0 || exponent < 0 || exponent != std::floor(exponent))
    return binomial(x, exponent, value);
  Series result = 1.0;
  for (int k = 0; k < exponent && !result.is_zero(); ++k) result *= x;
  return result;
}

}  // namespace tlsim
