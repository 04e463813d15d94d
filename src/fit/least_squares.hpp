#pragma once

#include <Eigen/Core>
#include <functional>

#include "fit/noise.hpp"
#include "tlsim/fit.hpp"

namespace tlsim::fit {

/// Residuals below this share of the largest |S| count as rounding. It stands in for the noise of a
/// simulation.
inline constexpr double resolution = 1e-8;

/// A departure below this share of the largest |S| is taken for neither a glitch nor jitter.
inline constexpr double least_departure = 1e-5;

/// A least-squares fit, weighted for its noise.
struct Fit {
  Model model;
  Points points;
  Noise noise;
  /// S − model, without the cable's phase, and with what jitter explains scaled down to the size of the
  /// noise.
  std::vector<Complex> residuals{};
  double squares = infinity;   ///< Σ |residual|² but for the spikes, and no less than the resolution gives
  double correlation = 0;      ///< of each residual with the next: near 0 for noise, near 1 for a misfit
  double log_determinant = 0;  ///< of the noise, from its Whitener

  /// The points that are no spikes.
  double count() const { return static_cast<double>(points.size() - noise.spike_count()); }
  /// |residual|² at each point.
  std::vector<double> powers() const;
  /// σ², in each part of S.
  double variance() const;

  /// Whether the residuals look like independent noise.
  bool is_white() const;

  /// The part of `squares` that is not independent noise.
  double misfit() const { return is_white() ? 0 : correlation * squares; }

  /// Its rms, as a share of the first mode's circle.
  double relative_misfit() const { return std::sqrt(misfit() / count()) / model.circle_size(); }

  /// The factor by which correlated residuals raise every variance.
  double inflation() const;

  /// −2 ln(likelihood), with a price for each spike.
  double deviance() const;

  /// Akaike's information criterion, the deviance plus a penalty for each parameter, here 4 or more in place
  /// of 2. Of two fits to the same points, the lower is better.
  double aic() const;
};

/// Refines a model by the method of Levenberg and Marquardt. The start gives the count of background terms,
/// whose values are found anew. Without a noise, all points weigh the same.
Fit least_squares(Model start, Points points, Noise noise = {});

/// Finds the spikes and the jitter from the residuals, and the parameters anew, until they agree.
Fit with_own_noise(Fit fit);

/// The standard errors of a fit.
class Uncertainty {
 public:
  explicit Uncertainty(const Fit& fit);

  /// A function of the model, with its standard error.
  Estimate of(const std::function<double(const Model&)>& quantity) const;

 private:
  const Model& model_;
  Eigen::MatrixXd covariance_;  // of Model::parameters()
};

}  // namespace tlsim::fit
