#include "solver/response.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <mutex>
#include <utility>

#include "solver/factors.hpp"
#include "solver/interpolant.hpp"
#include "solver/pivoted_solver.hpp"
#include "solver/units.hpp"

namespace tlsim {
namespace {

/// A pivot grows this much only after a nearly zero one, which costs as many digits.
constexpr double most_growth = 1e4;
/// A pivot this small may be a true zero.
constexpr double least_shrinkage = 1e-12;

// One order of elimination serves a band of a factor 16. The bands are fixed, and one of them is 1.25 to 20
// GHz.
constexpr double band_centre = 5e9;
int band_of(double f) {
  return static_cast<int>(std::floor((std::log2(f) - std::log2(band_centre)) / 4 + 0.5));
}

bool is_trusted(const Lane& lane) {
  return lane.growth() < most_growth && lane.shrinkage() > least_shrinkage &&
         std::ranges::all_of(lane.outputs(), is_finite);
}

/// Fills in the points of one band from interpolants. Those that miss the tolerance are tried again in
/// narrower windows, as long as a window has many more points than it takes samples.
class DenseSweep {
 public:
  DenseSweep(const Equations& equations, const Program& program, std::span<const double> frequencies,
             const ReplayOptions& options)
      : equations_(equations), program_(program), f_(frequencies), options_(options) {}

  bool pays() const { return f_.size() >= fewest_points && cost_of(program_) > 4 * point_cost(); }

  /// Returns the points that are left.
  std::vector<std::size_t> run(const Response::Receiver& receive) {
    delay_ = total_delay(equations_, f_.back());
    divide({0, f_.size()},
           (getenv("WW") ? atof(getenv("WW")) : 1) * Interpolant::widest(delay_ + lumped_delay()));
    while (!windows_.empty()) {
      const std::vector<Window> windows = std::exchange(windows_, {});
      std::vector<Interpolant> interpolants = sampled(windows);
      std::vector<std::vector<Window>> missed(windows.size());
      parallel_for(windows.size(), threads_for(f_.size() * point_cost(), options_.execution),
                   [&](std::size_t k, unsigned /*worker*/) {
                     missed[k] = fill(windows[k], interpolants[k], receive);
                   });
      for (std::size_t k = 0; k < windows.size(); ++k)
        for (const Window& part : missed[k]) divide(part, width(windows[k]) / 2.9);
    }
    return std::move(left_);
  }

 private:
  struct Window {
    std::size_t first, end;
  };
  static constexpr std::size_t fewest_points = 5 * std::size_t{Interpolant::nodes};

  /// Of one interpolated point, as in cost_of.
  std::size_t point_cost() const { return 50 * (program_.outputs + 1); }
  double width(Window window) const { return f_[window.end - 1] - f_[window.first]; }

  /// Roughly what the coils and capacitors add to the delay: √(LC) for each section of a matched ladder.
  double lumped_delay() const {
    double sum = 0;
    for (const Entry& entry : equations_.entries) {
      if (entry.factor != FactorId::j_omega || entry.row != entry.column) continue;
      const Unknown& unknown = equations_.unknowns[entry.row];
      const double time = l1_norm(entry.coefficient.value()) * row_weight(unknown) * column_weight(unknown);
      sum += std::min(time, 1 / (2 * pi * f_.back())) / 2;
    }
    return sum;
  }

  void divide(Window whole, double widest) {
    const double step = width(whole) / std::max(1.0, std::ceil(width(whole) / widest));
    for (Window part{whole.first, whole.first}; part.end < whole.end; part.first = part.end) {
      while (part.end < whole.end && f_[part.end] - f_[part.first] <= step) ++part.end;
      // Nodes in a narrower window would be too close for doubles.
      if (part.end - part.first >= fewest_points && width(part) > 1e-9 * f_[part.first])
        windows_.push_back(part);
      else
        for (std::size_t point = part.first; point < part.end; ++point) left_.push_back(point);
    }
  }

  std::vector<Interpolant> sampled(std::span<const Window> windows) const {
    std::vector<Interpolant> all;
    all.reserve(windows.size());
    for (const auto [first, end] : windows)
      all.emplace_back(f_[first], f_[end - 1], delay_, program_.outputs);
    constexpr std::size_t nodes = Interpolant::nodes;
    replay(
        program_, all.size() * nodes,
        [&](std::size_t k) { return Complex(all[k / nodes].node(static_cast<int>(k % nodes))); },
        {false, options_.simd, options_.execution.silent()},
        [&](std::size_t k, const Lane& lane, unsigned /*worker*/) {
          if (is_trusted(lane))
            all[k / nodes].set_sample(static_cast<int>(k % nodes), lane.log_determinant(), lane.outputs());
        });
    return all;
  }

  /// Returns the runs of points that it could not fill.
  std::vector<Window> fill(Window window, Interpolant& interpolant, const Response::Receiver& receive) const {
    if (!interpolant.resolve()) return {window};
    std::vector<Window> missed;
    std::vector<Complex> values(program_.outputs);
    std::size_t filled = 0;
    for (std::size_t point = window.first; point < window.end; ++point) {
      if (interpolant.evaluate(f_[point], values)) {
        receive(point, values);
        ++filled;
      } else if (!missed.empty() && missed.back().end == point) {
        ++missed.back().end;
      } else {
        missed.push_back({point, point + 1});
      }
    }
    options_.execution.advance(filled);
    return missed;
  }

  const Equations& equations_;
  const Program& program_;
  std::span<const double> f_;
  ReplayOptions options_;
  double delay_ = 0;
  std::vector<Window> windows_;
  std::vector<std::size_t> left_;
};

}  // namespace

void remark_on(const Response::Failures& failures, std::size_t points, Diagnostics& remarks) {
  if (failures.empty()) return;
  if (failures.size() == points) throw SolverError(failures.begin()->second);
  remarks.push_back({Severity::error, fmt::format("{} of the {} points have no value: {}", failures.size(),
                                                  points, failures.begin()->second)});
}

const Compiled& Response::compiled_for(int band) {
  auto found = compiled_.find(band);
  if (found != compiled_.end()) return found->second;
  if (compiled_.size() > 2) compiled_.clear();
  const Complex reference = damped_frequency(std::ldexp(band_centre, 4 * band));
  return compiled_[band] = compile_response(equations_, reference, drives_, outputs_);
}

Response::Report Response::solve(std::span<const double> frequencies, const Execution& execution,
                                 const Receiver& receive, Simd simd) {
  const ReplayOptions options{false, simd, execution};
  Report report;
  std::vector<std::size_t> doubtful;
  std::mutex mutex;
  for (std::size_t first = 0, count = 0; first < frequencies.size(); first += count) {
    const auto rest = frequencies.subspan(first);
    const int band = rest[0] > 0 ? band_of(rest[0]) : 0;
    const auto in_band = [&](double f) { return rest[0] > 0 ? band_of(f) <= band : f == 0; };
    count = static_cast<std::size_t>(std::ranges::partition_point(rest, in_band) - rest.begin());
    if (rest[0] == 0 || compiled_for(band).status != Compiled::Status::ready) {
      for (std::size_t point = 0; point < count; ++point) doubtful.push_back(first + point);
      continue;
    }
    const Program& program = compiled_for(band).program;
    DenseSweep dense(equations_, program, rest.first(count), options);
    const bool interpolates = dense.pays();
    std::vector<std::size_t> left;
    if (interpolates) {
      left = dense.run(
          [&](std::size_t point, std::span<const Complex> values) { receive(first + point, values); });
      report.interpolated += count - left.size();
    }
    const auto point = [&](std::size_t k) { return first + (interpolates ? left[k] : k); };
    replay(
        program, interpolates ? left.size() : count,
        [&](std::size_t k) { return Complex(frequencies[point(k)]); }, options,
        [&](std::size_t k, const Lane& lane, unsigned /*worker*/) {
          if (is_trusted(lane)) return receive(point(k), lane.outputs());
          const std::scoped_lock lock(mutex);
          doubtful.push_back(point(k));
        });
  }

  report.fallbacks = doubtful.size();
  if (doubtful.empty()) return report;
  std::ranges::sort(doubtful);
  const Equations direct = frequencies[0] == 0 ? network_.assemble(Regime::direct) : Equations{};
  if (doubtful.size() > frequencies.size() / 10) execution.begin("pivoted solver", doubtful.size());
  parallel_for(doubtful.size(), execution.threads, [&](std::size_t item, unsigned /*worker*/) {
    const double f = frequencies[doubtful[item]];
    std::vector<Complex> own(outputs_.size() * drives_.size(), {not_a_number, not_a_number});
    try {
      const PivotedSolution solution = solve_pivoted(f == 0 ? direct : equations_, f, drives_);
      for (std::size_t k = 0; k < own.size(); ++k)
        own[k] = solution.x[k % drives_.size()][outputs_[k / drives_.size()]];
      const std::scoped_lock lock(mutex);
      if (!solution.unique) report.not_unique_at = std::min(f, report.not_unique_at.value_or(f));
    } catch (const SolverError& error) {
      const std::scoped_lock lock(mutex);
      report.failures[f] = error.what();
    }
    receive(doubtful[item], own);
    execution.advance();
  });
  return report;
}

}  // namespace tlsim
