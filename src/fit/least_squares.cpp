#include "fit/least_squares.hpp"

#include <algorithm>
#include <cmath>

#include "fit/linear.hpp"

namespace tlsim::fit {
namespace {

/// The points of a window, with the part of the model that does not change.
class Problem {
 public:
  Problem(const Model& model, Points points) : points_(points) {
    for (const double f : points.f) fixed_.push_back(model.fixed_part(f));
    floor_ = static_cast<double>(points.size()) * resolution * resolution * points.peak_power();
  }

  double floor() const { return floor_; }
  Complex residual(const Model& model, std::size_t i) const {
    return points_.s[i] - model.at(points_.f[i], fixed_[i]);
  }

  double squares(const Model& model) const {
    double sum = 0;
    for (std::size_t i = 0; i < points_.size(); ++i) sum += std::norm(residual(model, i));
    if (std::isnan(sum)) return infinity;
    return sum;
  }

  /// The equations of a Gauss–Newton step in `count` parameters from `first` on.
  NormalEquations<double> linearised(const Model& model, std::size_t first, std::size_t count) const {
    NormalEquations<double> equations(count);
    std::vector<Complex> derivatives(model.parameters().size());
    for (std::size_t i = 0; i < points_.size(); ++i) {
      const Complex s = model.differentiate(points_.f[i], fixed_[i], derivatives);
      equations.add(std::span(derivatives).subspan(first, count), points_.s[i] - s);
    }
    return equations;
  }

 private:
  Points points_;
  std::vector<Complex> fixed_;
  double floor_;
};

/// Adds a step to the parameters from `first` on.
void move(Model& model, std::size_t first, const Eigen::VectorXd& step) {
  std::vector<double> values = model.parameters();
  Eigen::VectorXd::Map(values.data() + first, step.size()) += step;
  model.set_parameters(values);
}

/// The model is linear in its background, so one step finds the best.
void fit_background(Model& model, const Problem& problem) {
  const std::size_t first = 4 * model.modes.size();
  move(model, first, problem.linearised(model, first, 2 * model.background.size()).solve());
}

/// Returns the equations at the minimum.
NormalEquations<double> descend(Model& model, const Problem& problem, std::size_t points) {
  constexpr int most_steps = 60;
  constexpr double hopeless_damping = 1e4;
  constexpr double negligible_chi_squared = 1e-3;
  const std::size_t count = model.parameters().size();
  NormalEquations<double> equations = problem.linearised(model, 0, count);
  double squares = problem.squares(model);
  double damping = 1e-6;
  Model trial = model;
  for (int step = 0; step < most_steps && damping < hopeless_damping; ++step) {
    trial.set_parameters(model.parameters());
    move(trial, 0, equations.solve(damping));
    const double gain = squares - problem.squares(trial);
    const double variance = std::max(squares, problem.floor()) / static_cast<double>(2 * points);
    if (gain > 0) {
      model.set_parameters(trial.parameters());
      squares = problem.squares(model);
    }
    if (std::abs(gain) < negligible_chi_squared * variance) break;
    if (gain > 0) equations = problem.linearised(model, 0, count);
    damping = gain > 0 ? damping / 30 : std::max(damping * 10, 1e-8);
  }
  return equations;
}

}  // namespace

bool Fit::is_white() const {
  // For noise, the correlation has the standard deviation 1/√(2n).
  return correlation < 3.5 / std::sqrt(2.0 * static_cast<double>(points));
}

double Fit::inflation() const {
  // (1 + ρ)/(1 − ρ) of a first-order autoregression, capped so that one independent point is left.
  return is_white() ? 1 : std::min((1 + correlation) / (1 - correlation), static_cast<double>(points));
}

double Fit::aic() const {
  constexpr double penalty = 4;  // so a parameter is kept if it is two standard errors from zero
  return 2 * static_cast<double>(points) * std::log(squares) +
         penalty * static_cast<double>(covariance.rows());
}

Estimate Fit::estimate(const std::function<double(const Model&)>& quantity) const {
  const std::vector<double> best = model.parameters();
  Model moved = model;
  Eigen::VectorXd gradient(best.size());
  for (Eigen::Index i = 0; i < gradient.size(); ++i) {
    const double step = std::max(1e-4 * std::sqrt(covariance(i, i)), 1e-7 * std::abs(best.data()[i]));
    const auto at = [&](double shift) {
      moved.set_parameters(best);
      move(moved, 0, shift * Eigen::VectorXd::Unit(gradient.size(), i));
      return quantity(moved);
    };
    gradient[i] = (at(step) - at(-step)) / (2 * step);
  }
  const double variance = gradient.dot(covariance.lazyProduct(gradient));
  return {quantity(model), variance >= 0 ? std::sqrt(variance) : infinity};
}

Fit least_squares(Model start, Points points) {
  const Problem problem(start, points);
  Fit fit{std::move(start), points.size()};
  fit_background(fit.model, problem);
  fit.covariance = descend(fit.model, problem, points.size()).inverse();

  const double squares = problem.squares(fit.model);
  fit.squares = std::max(squares, problem.floor());
  Complex before = 0;
  double products = 0;
  double worst = 0;
  for (std::size_t i = 0; i < points.size(); ++i) {
    const Complex residual =
        problem.residual(fit.model, i) * cable(fit.model.centre - points.f[i], fit.model.delay);
    products += std::real(std::conj(before) * residual);
    if (std::norm(residual) > worst) fit.worst_frequency = points.f[i];
    worst = std::max(worst, std::norm(residual));
    before = residual;
  }
  fit.correlation = squares > problem.floor() ? products / squares : 0;

  const double freedom = 2 * static_cast<double>(points.size()) - static_cast<double>(fit.covariance.rows());
  fit.covariance *= fit.inflation() * fit.squares / std::max(freedom, 1.0);
  return fit;
}

}  // namespace tlsim::fit
