#include "numerics/numerical_series.hpp"

#include <algorithm>

#include "numerics/matrix_algebra.hpp"

// Along a ray x = t·d the function is interpolated by a Chebyshev series in t. Its t^k coefficient is the
// homogeneous polynomial of degree k at d, and a lattice of rays fixes that polynomial.
namespace tlsim {
namespace {

using Table = std::vector<std::vector<double>>;

/// Row n holds the coefficients of t^0, t^1, … in the Chebyshev polynomial T_n(t).
Table chebyshev_polynomials(std::size_t count) {
  Table t(count, std::vector<double>(count));
  t[0][0] = t[1][1] = 1;
  for (std::size_t n = 2; n < count; ++n)
    for (std::size_t k = 0; k <= n; ++k) t[n][k] = (k > 0 ? 2 * t[n - 1][k - 1] : 0) - t[n - 2][k];
  return t;
}

/// For each variable, a step that moves no argument by more than a third of its reach. Zero if none moves.
std::vector<double> safe_steps(const Monomials& basis, std::span<const Series> arguments,
                               std::span<const double> reach) {
  std::vector<double> steps(basis.variables(), infinity);
  for (std::size_t a = 0; a < arguments.size(); ++a) {
    for (std::size_t m = 1; m < basis.size(); ++m) {
      const double size = std::abs(arguments[a].coefficient(m));
      if (size == 0) continue;
      const double step = std::pow(reach[a] / size, 1.0 / basis.degree(m)) / 3;
      for (std::size_t v = 0; v < steps.size(); ++v)
        if (basis.powers(m)[v] > 0) steps[v] = std::min(steps[v], step);
    }
  }
  std::ranges::replace(steps, infinity, 0.0);
  return steps;
}

struct Ray {
  Table taylor;      ///< [output][k]
  double error = 0;  ///< the last Chebyshev coefficient, as it shows in the top order
  double size = 0;
};

Ray sample_ray(const RealFunction& function, std::span<const Series> arguments,
               const std::vector<double>& direction, std::size_t order) {
  const std::size_t count = 2 * order + 12;
  const Table polynomials = chebyshev_polynomials(count);
  const auto angle = [&](std::size_t node) {
    return pi * (static_cast<double>(node) + 0.5) / static_cast<double>(count);
  };
  Table samples;
  for (std::size_t node = 0; node < count; ++node) {
    std::vector<double> point = direction;
    for (double& x : point) x *= std::cos(angle(node));
    std::vector<double> values;
    for (const Series& argument : arguments) values.push_back(argument.value_at(point).real());
    samples.push_back(function(values));
  }
  Ray ray{Table(samples[0].size(), std::vector<double>(order + 1))};
  for (std::size_t output = 0; output < ray.taylor.size(); ++output) {
    const double level = samples[0][output];
    std::vector<double> chebyshev(count);
    for (std::size_t n = 1; n < count; ++n)
      for (std::size_t node = 0; node < count; ++node)
        chebyshev[n] += 2 / static_cast<double>(count) * (samples[node][output] - level) *
                        std::cos(static_cast<double>(n) * angle(node));
    // Terms at the level of the noise would only add noise, amplified by the size of T_n's coefficients.
    const double noise = std::max(std::abs(chebyshev[count - 1]), std::abs(chebyshev[count - 2]));
    std::size_t kept = count;
    while (kept > order + 1 && std::abs(chebyshev[kept - 1]) <= 3 * noise) --kept;
    for (std::size_t n = 1; n < kept; ++n)
      for (std::size_t k = 1; k <= order; ++k) ray.taylor[output][k] += chebyshev[n] * polynomials[n][k];
    const double gain = std::abs(polynomials[kept - 1][order]) + std::abs(polynomials[kept - 2][order]);
    ray.error = std::max(ray.error, noise * gain);
    ray.size = std::max(ray.size, std::abs(level) * std::pow(3.0, -static_cast<double>(order)));
  }
  return ray;
}

}  // namespace

NumericalSeries numerical_series(const RealFunction& function, std::span<const Series> arguments,
                                 std::span<const double> reach) {
  std::vector<double> centre;
  for (const Series& argument : arguments) centre.push_back(argument.real());
  const std::vector<double> values = function(centre);
  const auto varying = std::ranges::find_if(arguments, &Series::varies);
  if (varying == arguments.end()) return {{values.begin(), values.end()}};

  const Monomials& basis = *varying->basis();
  const std::vector<double> steps = safe_steps(basis, arguments, reach);
  std::vector<std::vector<Complex>> coefficients(values.size(), std::vector<Complex>(basis.size()));
  NumericalSeries result;
  for (int degree = 1; degree <= basis.order(); ++degree) {
    std::vector<std::size_t> monomials;
    for (std::size_t m = 1; m < basis.size(); ++m)
      if (basis.degree(m) == degree && basis.value_at(m, steps) != 0) monomials.push_back(m);

    Matrix<Complex> vandermonde(monomials.size());
    std::vector<Ray> rays;
    for (const std::size_t m : monomials) {
      std::vector<double> direction(steps.size());
      for (std::size_t v = 0; v < steps.size(); ++v)
        direction[v] = static_cast<double>(basis.powers(m)[v]) / degree;
      for (std::size_t k = 0; k < monomials.size(); ++k)
        vandermonde(rays.size(), k) = basis.value_at(monomials[k], direction);
      for (std::size_t v = 0; v < steps.size(); ++v) direction[v] *= steps[v];
      rays.push_back(sample_ray(function, arguments, direction, static_cast<std::size_t>(degree)));
      result.error = std::max(result.error, rays.back().error / rays.back().size);
    }
    const Matrix<Complex> weights = inverse(vandermonde);
    for (std::size_t output = 0; output < values.size(); ++output)
      for (std::size_t k = 0; k < monomials.size(); ++k)
        for (std::size_t ray = 0; ray < rays.size(); ++ray)
          coefficients[output][monomials[k]] +=
              weights(k, ray) * rays[ray].taylor[output].back() / basis.value_at(monomials[k], steps);
  }
  for (std::size_t output = 0; output < values.size(); ++output) {
    coefficients[output][0] = values[output];
    result.values.emplace_back(varying->basis(), std::move(coefficients[output]));
  }
  return result;
}

}  // namespace tlsim
