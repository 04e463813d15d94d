#pragma once

#include <Eigen/Core>
#include <functional>

#include "fit/model.hpp"
#include "tlsim/fit.hpp"

namespace tlsim::fit {

/// Residuals below this share of the largest |S| count as rounding. It stands in for the noise of a
/// simulation.
inline constexpr double resolution = 1e-8;

/// A least-squares fit.
struct Fit {
  Model model;
  std::size_t points = 0;
  double squares = infinity;     ///< Σ |S − model|², but no less than the resolution gives
  double correlation = 0;        ///< of each residual with the next: near 0 for noise, near 1 for a misfit
  double worst_frequency = 0;    ///< of the largest residual
  Eigen::MatrixXd covariance{};  ///< of Model::parameters()

  /// Whether the residuals look like independent noise.
  bool is_white() const;

  /// The factor by which correlated residuals raise every variance.
  double inflation() const;

  /// Akaike's information criterion, −2 ln(likelihood) plus a penalty for each parameter, here 4 in place
  /// of 2. Of two fits to the same points, the lower is better.
  double aic() const;

  /// A function of the model, with its standard error.
  Estimate estimate(const std::function<double(const Model&)>& quantity) const;
};

/// Refines a model by the method of Levenberg and Marquardt. The start gives the count of background terms,
/// whose values are found anew.
Fit least_squares(Model start, Points points);

}  // namespace tlsim::fit
