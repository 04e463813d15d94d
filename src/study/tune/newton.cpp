#include "study/tune/newton.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "solver/plain_solver.hpp"

namespace tlsim {
namespace {

/// Of ln f and ln Q.
struct Change {
  double f = 0;
  double q = 0;
};

Change between(const Sighting& from, const Sighting& to) {
  const bool has_q = std::isfinite(from.q_ext) && std::isfinite(to.q_ext);
  return {std::log1p((to.f.real() - from.f.real()) / from.f.real()),
          has_q ? std::log(to.q_ext / from.q_ext) : 0};
}

Change shortfall(const Goal& goal, const Sighting& pole) {
  return between(pole, {goal.f.value_or(pole.f.real()), goal.q.value_or(pole.q_ext)});
}

double distance(const Goal& goal, const Sighting& pole) {
  const Change change = shortfall(goal, pole);
  return std::hypot(30 * change.f, change.q);
}

struct Derivative {
  std::size_t variable;
  Change change;
};
using Jacobian = std::vector<std::vector<Derivative>>;  // of each goal's pole

/// Variables that are moved at once, and for each pole the one among them that it is taken to answer to.
struct Colour {
  std::vector<std::size_t> variables;
  std::vector<std::optional<std::size_t>> felt;
};

/// A pole is pulled by its neighbours in frequency, and hardly by the rest. So variables of goals that lie
/// far enough apart share one evaluation, and the derivatives cost the same for any count of resonators.
std::vector<Colour> colours_of(const TuningProblem& problem, const TuningPoint& point) {
  const std::size_t goals = problem.goals.size();
  std::vector<Colour> colours;
  if (!problem.bandwidth) {
    for (std::size_t variable = 0; variable < point.variables.size(); ++variable)
      colours.push_back({{variable}, std::vector<std::optional<std::size_t>>(goals, variable)});
    return colours;
  }
  std::vector<std::size_t> by_frequency(goals);
  std::iota(by_frequency.begin(), by_frequency.end(), 0);
  std::ranges::stable_sort(by_frequency, {}, [&](std::size_t goal) { return point.poles[goal].f.real(); });
  const std::size_t reach = *problem.bandwidth;
  const std::size_t period = 2 * reach + 1;
  for (std::size_t rank = 0; rank < goals; ++rank) {
    const std::vector<std::size_t>& variables = problem.goals[by_frequency[rank]].variables;
    for (std::size_t k = 0; k < variables.size(); ++k) {
      colours.resize(std::max(colours.size(), (k + 1) * period),
                     {{}, std::vector<std::optional<std::size_t>>(goals)});
      Colour& colour = colours[k * period + rank % period];
      colour.variables.push_back(variables[k]);
      for (std::size_t near = rank - std::min(rank, reach); near <= rank + reach && near < goals; ++near)
        colour.felt[by_frequency[near]] = variables[k];
    }
  }
  std::erase_if(colours, [](const Colour& colour) { return colour.variables.empty(); });
  return colours;
}

Jacobian differentiate(const TuningProblem& problem, const TuningPoint& point) {
  Jacobian jacobian(problem.goals.size());
  for (const Colour& colour : colours_of(problem, point)) {
    std::vector<double> moved = point.variables;
    for (const std::size_t k : colour.variables)
      moved[k] += moved[k] + problem.difference_step <= problem.high[k] ? problem.difference_step
                                                                        : -problem.difference_step;
    const TuningProblem::Sightings poles = problem.observe(moved, point.poles, false);
    for (std::size_t goal = 0; goal < poles.size(); ++goal) {
      if (!colour.felt[goal] || !poles[goal]) continue;
      const std::size_t k = *colour.felt[goal];
      const double step = moved[k] - point.variables[k];
      const Change change = between(point.poles[goal], *poles[goal]);
      jacobian[goal].push_back({k, {change.f / step, change.q / step}});
    }
  }
  return jacobian;
}

/// Least squares, which is Newton's step while no variable is held at a bound. Where not all goals can be
/// met, the frequencies come first.
std::vector<double> newton_step(const TuningProblem& problem, const TuningPoint& point,
                                const Jacobian& jacobian) {
  constexpr double frequency_weight = 1e3;
  const std::size_t size = point.variables.size();
  std::vector<bool> held(size);
  std::vector<double> step(size);
  for (bool settled = false; !settled;) {
    std::vector<MatrixEntry> normal;
    Vector right(size);
    for (Index k = 0; k < size; ++k) normal.push_back({k, k, 1e-9});
    for (std::size_t goal = 0; goal < jacobian.size(); ++goal) {
      const double f_weight = problem.goals[goal].f ? frequency_weight * frequency_weight : 0;
      const double q_weight = problem.goals[goal].q ? 1 : 0;
      const auto product = [&](Change a, Change b) { return f_weight * a.f * b.f + q_weight * a.q * b.q; };
      for (const Derivative& a : jacobian[goal]) {
        if (held[a.variable]) continue;
        right[a.variable] += product(a.change, shortfall(problem.goals[goal], point.poles[goal]));
        for (const Derivative& b : jacobian[goal])
          if (!held[b.variable])
            normal.push_back({static_cast<Index>(a.variable), static_cast<Index>(b.variable),
                              product(a.change, b.change)});
      }
    }
    const SparseFactors factors(size, normal);
    const Vector solution = factors.singular() ? Vector(size) : factors.solve(right);
    settled = true;
    for (std::size_t k = 0; k < size; ++k) {
      step[k] = solution[k].real();
      if ((step[k] < 0 && point.variables[k] <= problem.low[k]) ||
          (step[k] > 0 && point.variables[k] >= problem.high[k])) {
        held[k] = true;
        settled = false;
      }
    }
  }
  return step;
}

/// The step, cut to each goal's radius and to the bounds, and the poles that it should lead to.
TuningPoint predicted(const TuningProblem& problem, TuningPoint point, const Jacobian& jacobian,
                      std::vector<double> step, std::span<const double> radii) {
  for (std::size_t goal = 0; goal < radii.size(); ++goal) {
    double longest = radii[goal];
    for (const std::size_t k : problem.goals[goal].variables) longest = std::max(longest, std::abs(step[k]));
    for (const std::size_t k : problem.goals[goal].variables) {
      const double reached =
          std::clamp(point.variables[k] + step[k] * radii[goal] / longest, problem.low[k], problem.high[k]);
      step[k] = reached - std::exchange(point.variables[k], reached);
    }
  }
  for (std::size_t goal = 0; goal < radii.size(); ++goal) {
    Change change;
    for (const auto& [k, slope] : jacobian[goal])
      change = {change.f + slope.f * step[k], change.q + slope.q * step[k]};
    Sighting& pole = point.poles[goal];
    const double external = pole.f.real() / (2 * pole.q_ext);
    pole.f = std::exp(change.f) * (pole.f + j * external * std::expm1(-std::clamp(change.q, -3.0, 3.0)));
  }
  return point;
}

}  // namespace

double Goal::miss(const Sighting& sighting) const {
  const double in_f = f ? std::abs(sighting.f.real() - *f) / std::clamp(1.0, 1e-13 * *f, 1e-9 * *f) : 0;
  return std::max(in_f, q ? std::abs(sighting.q_ext / *q - 1) / 1e-6 : 0);
}

TuningPoint approach(const TuningProblem& problem, TuningPoint start, const Execution& execution) {
  constexpr double widest_radius = 0.5;
  const std::size_t goals = problem.goals.size();
  const auto total_distance = [&](const TuningPoint& at) {
    double sum = 0;
    for (std::size_t goal = 0; goal < goals; ++goal) sum += distance(problem.goals[goal], at.poles[goal]);
    return sum;
  };
  const auto is_good = [&](const TuningPoint& at, std::size_t goal) {
    Goal reachable = problem.goals[goal];
    if (!std::isfinite(at.poles[goal].q_ext)) reachable.q.reset();
    return reachable.miss(at.poles[goal]) <= problem.good_miss;
  };

  TuningPoint point = std::move(start);
  TuningPoint best = point;
  std::vector<double> radii(goals, widest_radius);
  Jacobian jacobian;
  for (int iteration = 0, idle = 0; iteration < problem.most_iterations && idle < 8; ++iteration, ++idle) {
    std::size_t good = 0;
    for (std::size_t goal = 0; goal < goals; ++goal) good += is_good(point, goal) ? 1U : 0U;
    if (good == goals) return point;
    execution.advance();
    if (jacobian.empty()) jacobian = differentiate(problem, point);
    TuningPoint next = predicted(problem, point, jacobian, newton_step(problem, point, jacobian), radii);
    const TuningProblem::Sightings seen = problem.observe(next.variables, next.poles, true);

    const double before = total_distance(point);
    for (std::size_t goal = 0; goal < goals; ++goal) {
      double moved = 0;
      for (const std::size_t k : problem.goals[goal].variables)
        moved = std::max(moved, std::abs(next.variables[k] - point.variables[k]));
      const bool worse = !seen[goal] || distance(problem.goals[goal], *seen[goal]) >
                                            distance(problem.goals[goal], point.poles[goal]);
      radii[goal] = !worse ? std::min(widest_radius, 2 * radii[goal])
                           : std::max(1e-9, 0.3 * std::max(moved, 0.3 * radii[goal]));
      next.poles[goal] = seen[goal].value_or(next.poles[goal]);
    }
    if (std::ranges::any_of(seen, [](const auto& pole) { return !pole; })) continue;
    point = std::move(next);
    const double after = total_distance(point);
    if (after > 0.05 * before) jacobian.clear();  // derivatives that still gain a digit a step are kept
    if (after < (1 - 1e-4) * total_distance(best)) idle = -1;
    if (after < total_distance(best)) best = point;
  }
  return best;
}

std::optional<TuningPoint> approach_gradually(const TuningProblem& problem, TuningPoint start,
                                              const Execution& execution) {
  constexpr int most_steps = 60;
  const std::vector<Sighting> origin = start.poles;
  TuningProblem partial = problem;
  partial.most_iterations = 6;
  partial.good_miss = 1e3;
  double reached = 0;
  double step = 0.05;
  for (int attempt = 0; attempt < most_steps && step > 1e-3; ++attempt) {
    const double share = std::min(1.0, reached + step);
    for (std::size_t k = 0; k < origin.size(); ++k) {
      const Change whole = shortfall(problem.goals[k], origin[k]);
      Goal& goal = partial.goals[k];
      if (goal.f) goal.f = origin[k].f.real() * std::exp(share * whole.f);
      if (goal.q) goal.q = origin[k].q_ext * std::exp(share * whole.q);
    }
    TuningPoint next = approach(partial, start, execution);
    const auto is_near = [&](const Goal& goal, const Sighting& pole) {
      return goal.miss(pole) <= partial.good_miss;
    };
    if (!std::ranges::equal(partial.goals, next.poles, is_near)) {
      step /= 2;
      continue;
    }
    if (share == 1) return approach(problem, std::move(next), execution);
    start = std::move(next);
    reached = share;
    step *= 1.5;
  }
  return std::nullopt;
}

}  // namespace tlsim
