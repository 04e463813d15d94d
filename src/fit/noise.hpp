#pragma once

#include <Eigen/Core>
#include <vector>

#include "fit/model.hpp"

// What scatters the points of a window about the model. The instrument adds noise σ to each part of S. The
// resonator's frequency jitters, which moves a point along the circle and not across it. And some points are
// spikes.
namespace tlsim::fit {

/// In linewidths. Beyond it there is no circle to speak of.
inline constexpr double most_jitter = 0.5;

/// The shift of the frequency is the sum of two random parts, whose rms sizes are in linewidths per unit of
/// σ.
struct Jitter {
  double fast = 0;    ///< new at each point
  double slow = 0;    ///< a first-order autoregression
  double memory = 1;  ///< of the slow part: the points over which its correlation falls to 1/e
};

/// The equations of a Gauss–Newton step: a row for each point, a column for each parameter, and last the
/// residual. Each complex equation is split into its parts along the circle and across it.
struct Linearisation {
  Eigen::MatrixXd along;
  Eigen::MatrixXd across;
};

/// Jitter moves a point through an arc, and a linear theory needs it on the tangent. So the points are moved
/// there, and then fitted by the model at rest. The model at the estimated shifts would not do: its
/// derivatives would share the noise of the data, and pull the fit towards a false linewidth.
struct Noise {
  struct Point {
    Complex direction = 1;      ///< of the circle's tangent at rest
    double shift = 0;           ///< the estimate of the jitter at this point
    double speed = 0;           ///< |dS/d shift| at that shift
    double stretch = 1;         ///< its ratio to the speed at rest
    Complex straightening = 0;  ///< added to S, it moves the point from the arc to the tangent
    Complex rest = 0;           ///< the model, where the tangent touches it
    /// Of the circle, where jitter outweighs the noise. A fit that slides along the circle is straightened
    /// too, or it could take up a distortion across it.
    double curvature = 0;
    bool is_spike = false;
  };
  Jitter jitter;
  std::vector<Point> points;

  std::size_t spike_count() const;
  /// The factor on every variance for the uncertainty of slow jitter itself, of which a sweep shows only a
  /// few swings.
  double student_factor() const;
  /// The same without jitter.
  Noise only_spikes() const;
};

/// Kalman's filter for the jitter. It turns what lies along the circle into independent numbers of variance
/// σ².
class Whitener {
 public:
  Whitener(std::span<const Noise::Point> points, Jitter jitter);

  /// Whitens each column. A spike gets its value too, but has no effect on the points after it.
  void apply(Eigen::MatrixXd& along) const;
  /// The likeliest shift at each point, given the residuals up to it.
  std::vector<double> shifts(const Eigen::VectorXd& along) const;
  /// The price of the wider scatter: ln det of the covariance, in units of σ².
  double log_determinant() const { return log_determinant_; }

 private:
  struct Stage {
    double speed;
    double weight;      ///< 1/√(variance of the surprise)
    double slow_gain;   ///< from the surprise to the slow shift
    double whole_gain;  ///< and to the whole shift
  };
  std::vector<Stage> stages_;
  double correlation_;
  double log_determinant_ = 0;
};

/// What each part of the jitter adds to Fit::aic.
double penalty_of(Jitter jitter);

/// The jitter that is likeliest for equations that are not whitened, with the parameters integrated out
/// (restricted maximum likelihood). A part that the data do not call for is zero.
Jitter likeliest_jitter(const Linearisation& equations, const Noise& noise);

/// Sets the rows of the spikes to zero.
void clear_spikes(Eigen::MatrixXd& rows, std::span<const Noise::Point> points);

}  // namespace tlsim::fit
