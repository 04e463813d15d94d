#include "solver/interpolant.hpp"

#include <algorithm>
#include <array>

namespace tlsim {
namespace {

/// The points x = cos θ, and what belongs to them.
struct Chebyshev {
  static constexpr int count = Interpolant::nodes;
  using Values = Eigen::Array<double, count, 1>;

  Values x;
  Values barycentric_weights;
  std::array<Values, 4> last_terms;  ///< each gives a coefficient, of T₃₁ and downward, from the samples

  Chebyshev() {
    for (int k = 0; k < count; ++k) {
      const double angle = pi * (k + 0.5) / count;
      x(k) = std::cos(angle);
      barycentric_weights(k) = (k % 2 == 0 ? 1 : -1) * std::sin(angle);
      int order = count;
      for (Values& term : last_terms)
        term(k) = 2 * std::cos(pi * (--order * (2 * k + 1) % (4 * count)) / (2 * count)) / count;
    }
  }
};

const Chebyshev& chebyshev() {
  static const Chebyshev points;
  return points;
}

}  // namespace

void Interpolant::Polynomial::set(int k, Complex value) {
  real(k) = value.real();
  imag(k) = value.imag();
}

/// The last terms show both what the series leaves out and the rounding of the samples. An error in one
/// sample reaches each term times 2/nodes.
bool Interpolant::Polynomial::estimate_error() {
  const double largest = (real.abs() + imag.abs()).maxCoeff();
  error = 8 * epsilon * largest;
  for (const Samples& term : chebyshev().last_terms) {
    const Complex coefficient = weighted_sum(term);
    if (!is_finite(coefficient)) return false;
    error = std::max(error, l1_norm(coefficient) * nodes / 2);
  }
  return error <= tolerance * largest;
}

Interpolant::Interpolant(double low, double high, double delay, std::size_t outputs)
    : frequencies_((low + high) / 2 + (high - low) / 2 * chebyshev().x),
      delay_(delay),
      numerators_(outputs) {}

void Interpolant::set_sample(int k, Complex log_determinant, std::span<const Complex> outputs) {
  denominator_.set(k, log_determinant);
  for (std::size_t output = 0; output < outputs.size(); ++output) numerators_[output].set(k, outputs[output]);
}

bool Interpolant::resolve() {
  // A common factor exp(a + bf) leaves N/D as it is. It takes out the mean delay, and the trend of |D|.
  const Samples& x = chebyshev().x;
  const double mean = denominator_.real.mean();
  const double trend = 2 * (denominator_.real * x).mean();
  for (int k = 0; k < nodes; ++k) {
    const Complex d = std::exp(denominator_[k] -
                               Complex(mean + trend * x(k), 2 * pi * delay_ * (node(nodes / 2) - node(k))));
    denominator_.set(k, d);
    for (Polynomial& numerator : numerators_) numerator.set(k, numerator[k] * d);
  }
  return denominator_.estimate_error() && std::ranges::all_of(numerators_, &Polynomial::estimate_error);
}

bool Interpolant::evaluate(double f, std::span<Complex> values) const {
  Samples weights = chebyshev().barycentric_weights / (f - frequencies_);
  weights *= 1 / weights.sum();
  const Complex d = denominator_.weighted_sum(weights);
  const Complex inverse = std::conj(d) * (1 / std::norm(d));
  const double tolerance_left = tolerance - denominator_.error * l1_norm(inverse);
  if (!(tolerance_left > 0)) return false;
  for (std::size_t output = 0; output < values.size(); ++output) {
    const Complex n = numerators_[output].weighted_sum(weights);
    if (numerators_[output].error > tolerance_left * l1_norm(n)) return false;
    values[output] = n * inverse;
  }
  return true;
}

}  // namespace tlsim
