#include <algorithm>
#include <numeric>

#include "solver/zeros.hpp"

namespace tlsim {
namespace {

using State = Guesses::Guess::State;

struct Walker {
  Guesses* group;
  Guesses::Guess* guess;
  double last_step = 0;
  double best_step = infinity;
  int steps_since_best = 0;
};

/// Takes one step, and decides whether it was the last.
void advance(Walker& walker, const LogDeterminant& det, bool is_first) {
  Guesses::Guess& guess = *walker.guess;
  if (det.status != LogDeterminant::Status::regular) {
    guess.state = det.status == LogDeterminant::Status::zero ? State::converged : State::lost;
    guess.zero.uncertainty = 0;
    return;
  }
  Complex slope = det.slope;
  for (const Guesses::Guess& other : walker.group->members) {
    const Complex distance = guess.zero.f - other.zero.f;
    if (other.state != State::lost && distance != 0.0) slope -= std::conj(distance) / std::norm(distance);
  }
  const Complex step = -1.0 / slope;
  if (is_first) guess.first_step = step;
  if (!is_finite(step) || (guess.zero.f + step).real() <= 0) {
    guess.state = State::lost;
    return;
  }
  guess.zero.f += step;
  const double size = l1_norm(step) / l1_norm(guess.zero.f);
  guess.zero.uncertainty = l1_norm(step);
  // Guesses that start close together push each other apart in growing steps, and that is no stall.
  const bool parting = size > 1.5 * walker.last_step;
  walker.steps_since_best = size < 0.99 * walker.best_step ? 0 : walker.steps_since_best + (parting ? 0 : 1);
  walker.best_step = std::min(walker.best_step, size);

  // At an exceptional point, rounding stops the iteration near the root of the machine's precision.
  const bool stalled = walker.steps_since_best > 8 && size > 0.7 * walker.last_step && !parting;
  if (size <= 4 * epsilon || (size < 1e-13 && size < 1e-3 * walker.last_step) || (stalled && size < 1e-7))
    guess.state = State::converged;
  else if (stalled)
    guess.state = State::lost;
  walker.last_step = size;
  if (walker.group->may_visit && !walker.group->may_visit(guess.zero.f))
    for (Guesses::Guess& member : walker.group->members) member.state = State::lost;
}

}  // namespace

Guesses::Guesses(std::span<const Complex> starts, std::function<bool(Complex)> region)
    : may_visit(std::move(region)) {
  for (const Complex f : starts) members.push_back({{f}});
}

bool Guesses::converged() const {
  return std::ranges::all_of(members, [](const Guess& guess) { return guess.state == State::converged; });
}

void polish(std::span<Guesses> groups, const Determinant& determinant) {
  std::vector<Walker> walkers;
  for (Guesses& group : groups)
    for (Guesses::Guess& guess : group.members) walkers.push_back({&group, &guess});
  constexpr int most_steps = 300;
  for (int step = 0; step < most_steps && !walkers.empty(); ++step) {
    std::vector<Complex> frequencies;
    frequencies.reserve(walkers.size());
    for (const Walker& walker : walkers) frequencies.push_back(walker.guess->zero.f);
    const std::vector<LogDeterminant> values =
        determinant.at(frequencies, Determinant::Accuracy::for_refining);
    for (std::size_t k = 0; k < walkers.size(); ++k)
      if (walkers[k].guess->state == State::moving) advance(walkers[k], values[k], step == 0);
    std::erase_if(walkers, [](const Walker& walker) { return walker.guess->state != State::moving; });
  }
  for (const Walker& walker : walkers) walker.guess->state = State::lost;
}

std::vector<std::vector<std::size_t>> coincident_groups(std::span<const Zero> zeros) {
  constexpr double rounding = 3e-12;
  std::vector<std::size_t> order(zeros.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](std::size_t k) { return zeros[k].f.real(); });
  std::vector<std::vector<std::size_t>> groups;
  for (const std::size_t k : order) {
    const Complex f = zeros[k].f;
    auto group = groups.rbegin();
    const auto is_near = [&](Complex difference) {
      return std::abs(difference) <= rounding * std::abs(f) + 8 * zeros[k].uncertainty;
    };
    while (group != groups.rend() && is_near((zeros[group->front()].f - f).real()) &&
           !is_near(zeros[group->front()].f - f))
      ++group;
    if (group != groups.rend() && is_near(zeros[group->front()].f - f))
      group->push_back(k);
    else
      groups.push_back({k});
  }
  return groups;
}

}  // namespace tlsim
