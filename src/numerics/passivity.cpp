// S is passive if Re u† S(f) v ≤ 1 for all unit vectors u and v, at every f. With the poles fixed, each such
// condition is linear in the coefficients. So the least-squares fit is repeated under the conditions that it
// breaks the most, until it breaks none: a cutting-plane method.
#include <algorithm>
#include <boost/math/tools/minima.hpp>
#include <numeric>
#include <optional>

#include "numerics/rational.hpp"
#include "support/constants.hpp"

namespace tlsim::rational {
namespace {

/// The whole real axis, in steps that are short beside the distance to the nearest pole.
VectorXd resolving_grid(const VectorXcd& poles) {
  constexpr double nearly_infinite = 1e12;
  std::vector<double> f{-nearly_infinite};
  if (poles.size() > 0) {
    const double end = 30 * poles.cwiseAbs().maxCoeff();
    for (double next = -end; next < end;) {
      f.push_back(next);
      next += std::sqrt((poles.array() - next).abs2().minCoeff()) / 6;
    }
  }
  f.push_back(nearly_infinite);
  return VectorXd::Map(f.data(), std::ssize(f));
}

/// The places where the gain has a local maximum above `floor`.
std::vector<Eigen::Index> peaks_of(const MatrixXcd& values, Eigen::Index ports, double floor) {
  VectorXd gains = VectorXd::Zero(values.rows() + 2);
  for (Eigen::Index k = 0; k < values.rows(); ++k)
    if (values.row(k).norm() > floor) gains(k + 1) = Singular(values.row(k), ports).values(0);
  std::vector<Eigen::Index> peaks;
  for (Eigen::Index k = 0; k < values.rows(); ++k)
    if (gains(k + 1) > std::max(floor, gains(k)) && gains(k + 1) >= gains(k + 2)) peaks.push_back(k);
  return peaks;
}

/// The conditions Re(along · y · across) ≤ bound on the coefficients y in an orthonormal basis, of which the
/// point nearest to `start` is sought. That is y = start − Σ weight · along† across†, with no weight below 0.
class Cuts {
 public:
  explicit Cuts(MatrixXcd start) : start_(std::move(start)) {}

  void add(const Eigen::RowVectorXcd& along, const MatrixXcd& u, const MatrixXcd& v) {
    const MatrixXcd outer = times(v, u.adjoint());
    cuts_.push_back({along.normalized(), VectorXcd::Map(outer.data(), outer.size()), 1 / along.norm()});
  }

  /// One outer step of Lawson and Hanson's method. It forgets the conditions that do not bind.
  MatrixXcd solve() {
    const Eigen::Index count = std::ssize(cuts_);
    MatrixXcd along(count, start_.rows());
    MatrixXcd across(start_.cols(), count);
    VectorXd excess(count);
    VectorXd weights(count);
    for (Eigen::Index k = 0; const Cut& cut : cuts_) {
      along.row(k) = cut.along;
      across.col(k) = cut.across;
      excess(k) = times(times(cut.along, start_), cut.across)(0).real() - cut.bound;
      weights(k++) = cut.weight;
    }
    MatrixXd gram =
        times(along, along.adjoint()).cwiseProduct(times(across.transpose(), across.conjugate())).real();
    gram.diagonal().array() += 1e-13;

    std::vector<Eigen::Index> binding(cuts_.size());
    std::iota(binding.begin(), binding.end(), 0);
    for (double step = 0; step < 1 && !binding.empty();) {
      VectorXd target = VectorXd::Zero(count);
      target(binding) = solve_dense(gram(binding, binding), excess(binding));
      const auto reach = [&](Eigen::Index k) {
        return target(k) < 0 ? weights(k) / (weights(k) - target(k)) : 2;
      };
      step = 1;
      for (const Eigen::Index k : binding) step = std::min(step, reach(k));
      std::erase_if(binding, [&](Eigen::Index k) { return reach(k) <= step; });
      weights = (weights + step * (target - weights)).cwiseMax(0);
    }
    std::vector<Cut> kept;
    for (const Eigen::Index k : binding) {
      kept.push_back(std::move(cuts_[static_cast<std::size_t>(k)]));
      kept.back().weight = weights(k);
    }
    cuts_ = std::move(kept);
    return start_ - times(along.adjoint() * weights.cast<Complex>().asDiagonal(), across.adjoint());
  }

 private:
  struct Cut {
    Eigen::RowVectorXcd along;
    VectorXcd across;
    double bound = 0;
    double weight = 0;
  };
  MatrixXcd start_;
  std::vector<Cut> cuts_;
};

/// With broad poles on both sides of the band, which give the fit the freedom to be passive there.
VectorXcd with_guards(const VectorXcd& poles, double low, double high) {
  constexpr Eigen::Index pairs = 4;
  VectorXcd all = poles;
  all.conservativeResize(poles.size() + 2 * pairs);
  double distance = (high - low) / static_cast<double>(std::min<Eigen::Index>(poles.size() + 1, 40));
  for (Eigen::Index k = poles.size(); k < all.size(); k += 2, distance *= 3) {
    all(k) = {low - distance, distance};
    all(k + 1) = {high + distance, distance};
  }
  return all;
}

/// Nothing if the gain does not fall to 1 + tolerance soon.
std::optional<MatrixXcd> constrained_fit(const Samples& samples, const VectorXcd& poles, double tolerance) {
  const Eigen::Index count = samples.f.size();
  const VectorXd grid = resolving_grid(poles);
  std::vector<double> outside;
  std::copy_if(grid.begin(), grid.end(), std::back_inserter(outside),
               [&](double f) { return f < samples.f(0) || f > samples.f(count - 1); });
  // Outside the band, S is drawn gently towards 0: there |S| = 1 costs a tenth of the squared error.
  const double pull =
      tolerance * std::sqrt(0.1 * static_cast<double>(count) / static_cast<double>(outside.size()));
  MatrixXcd rows(count + std::ssize(outside), poles.size() + 1);
  rows.topRows(count) = basis(samples.f, poles);
  rows.bottomRows(std::ssize(outside)) =
      pull * basis(VectorXd::Map(outside.data(), std::ssize(outside)), poles);
  const Orthonormal space(std::move(rows));
  const MatrixXcd on_grid = times(basis(grid, poles), space.transform);

  MatrixXcd y = times(space.q.topRows(count).adjoint(), samples.s);
  Cuts cuts(y);
  constexpr int most_rounds = 25;
  for (int round = 0; round < most_rounds; ++round) {
    const MatrixXcd values = times(on_grid, y);
    const std::vector<Eigen::Index> peaks = peaks_of(values, samples.ports, 1 + tolerance);
    if (peaks.empty()) return times(space.transform, y);
    for (const Eigen::Index peak : peaks) {
      const Singular gains(values.row(peak), samples.ports);
      for (Eigen::Index k = 0; k < samples.ports && gains.values(k) > 1 + tolerance; ++k)
        cuts.add(on_grid.row(peak), gains.u.col(k), gains.v.col(k));
    }
    y = cuts.solve();
  }
  return std::nullopt;
}

}  // namespace

double peak_gain(const Function& function, Eigen::Index ports) {
  const auto at = [&](const VectorXd& f) { return times(basis(f, function.poles), function.coefficients); };
  const auto negative_gain = [&](double f) {
    return -Singular(at(VectorXd::Constant(1, f)), ports).values(0);
  };
  const VectorXd grid = resolving_grid(function.poles);
  double highest = 0;
  for (const Eigen::Index peak : peaks_of(at(grid), ports, 0)) {
    highest = std::max(highest, -negative_gain(grid(peak)));
    if (peak < 2 || peak + 2 >= grid.size()) continue;
    const double width = grid(peak + 1) - grid(peak - 1);
    const auto between = [&](double share) { return negative_gain(grid(peak - 1) + share * width); };
    highest = std::max(highest, -boost::math::tools::brent_find_minima(between, 0.0, 1.0, 18).second);
  }
  return highest;
}

Function nearly_passive(const Samples& samples, const PoleFit& fit) {
  double tolerance = std::max(fit.error, 3 * finest_error);
  if (fit.function.poles.size() == 0 || peak_gain(fit.function, samples.ports) < 1 + tolerance)
    return fit.function;
  const VectorXcd poles = with_guards(fit.function.poles, samples.f(0), samples.f(samples.f.size() - 1));
  for (; tolerance < 1; tolerance *= 5)
    if (auto coefficients = constrained_fit(samples, poles, tolerance))
      return {poles, std::move(*coefficients)};
  return fit.function;
}

}  // namespace tlsim::rational
