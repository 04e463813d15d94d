#pragma once

#include <functional>
#include <span>
#include <vector>

#include "numerics/series.hpp"

namespace tlsim {

using RealFunction = std::function<std::vector<double>(std::span<const double>)>;

struct NumericalSeries {
  std::vector<Series> values;
  double error = 0;  ///< estimated, of a coefficient of the top order, relative to the largest of its kind
};

/// The Taylor series of a function that only takes real numbers, such as a field solver. It must be analytic
/// while each argument moves by less than its `reach`. Constant arguments cost one call.
NumericalSeries numerical_series(const RealFunction& function, std::span<const Series> arguments,
                                 std::span<const double> reach);

}  // namespace tlsim
