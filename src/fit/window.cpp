#include "fit/window.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "fit/glitches.hpp"

namespace tlsim::fit {

namespace {

/// Beyond this ratio of linewidths, the wider mode is mere background to the narrower.
constexpr double unlike_widths = 10;

/// Whether a Kerr shift leaves only noise, or else removes most of the misfit.
bool kerr_shift_explains(const Fit& fit) {
  if (fit.is_white()) return true;
  Model linear = fit.model;
  linear.modes[0].kerr.reset();
  const Noise plain = fit.noise.only_spikes();
  return least_squares(fit.model, fit.points, plain).misfit() <
         least_squares(linear, fit.points, plain).misfit() / 3;
}

/// Drops the steps, the Kerr shift and the slow jitter that only take up a part of some other distortion.
Fit without_stand_ins(Fit fit) {
  Model model = fit.model;
  std::erase_if(model.steps, [&](const Step& step) { return !shows_in_the_data(step, fit); });
  if (model.modes.size() == 1 && model.modes[0].kerr && !kerr_shift_explains(fit))
    model.modes[0].kerr.reset();
  if (model.parameters().size() < fit.model.parameters().size())
    fit = with_own_noise(least_squares(std::move(model), fit.points, fit.noise));
  if (fit.is_white() || fit.noise.jitter.slow == 0) return fit;
  Fit plain = least_squares(fit.model, fit.points, fit.noise.only_spikes());
  return std::move(fit.misfit() < plain.misfit() / 3 ? fit : plain);
}

}  // namespace

bool overlap(const Mode& a, const Mode& b) {
  const auto [narrow, wide] = std::minmax({a.linewidth(), b.linewidth()});
  return std::abs(a.frequency() - b.frequency()) < 1.5 * wide && wide < unlike_widths * narrow;
}

bool is_swamped(const Fit& fit) {
  constexpr double large_share = 0.1;  // of the circle
  return fit.points.span() > 6 * fit.model.modes[0].linewidth() && fit.correlation > 0.8 &&
         std::sqrt(typical_power(fit.powers())) > large_share * fit.model.circle_size();
}

Window::Window(const Scan& scan, const Mode& mode, double half_width, bool alone)
    : scan_(scan), is_alone_(alone) {
  const Points all = scan.points;
  const std::size_t middle = all.index_of(mode.frequency());
  const std::size_t first = std::min(all.index_of(mode.frequency() - half_width * mode.linewidth()),
                                     middle - std::min(middle, least_points));
  const std::size_t last = std::max(all.index_of(mode.frequency() + half_width * mode.linewidth()),
                                    std::min(middle + least_points, all.size()));
  points_ = all.part(first, last - first);
  is_whole_ = alone && half_width == half_widths[0] && points_.span() > all.span() / 3;
  if (is_whole_) points_ = all;
}

std::vector<std::size_t> Window::members(std::span<const Candidate> candidates, std::size_t own) const {
  constexpr std::size_t most_neighbours = 4;
  const auto distance = [&](std::size_t i) {
    return std::abs(candidates[i].mode.pole - candidates[own].mode.pole);
  };
  std::vector<std::size_t> near;
  for (std::size_t i = 0; i < candidates.size(); ++i) {
    const Mode& mode = candidates[i].mode;
    const double low = std::max(mode.frequency() - mode.linewidth(), scan_.points.f.front());
    const double high = std::min(mode.frequency() + mode.linewidth(), scan_.points.f.back());
    // A far narrower one is known well enough from its own window.
    const bool is_narrow = mode.linewidth() < candidates[own].mode.linewidth() / unlike_widths;
    if (i != own && !is_narrow && points_.covers(low) && points_.covers(high)) near.push_back(i);
  }
  std::ranges::sort(near, {}, distance);
  near.resize(std::min({near.size(), most_neighbours, points_.size() / least_points}));
  near.insert(near.begin(), own);
  return near;
}

Fit Window::first_fit(std::span<const Candidate> candidates, std::span<const std::size_t> members) const {
  Model model(scan_.shape, points_, candidates[members[0]].delay);
  for (const std::size_t i : members) model.modes.push_back(candidates[i].mode);
  for (std::size_t i = 0; i < candidates.size(); ++i)
    if (std::ranges::find(members, i) == members.end() && is_near_enough(candidates[i].mode))
      model.fixed.push_back(candidates[i].mode);
  for (const Step& step : scan_.steps)
    if (points_.covers(step.f)) model.steps.push_back(step);
  Fit best = with_background(model, 1);
  if (model.delay != scan_.delay) {
    model.delay = scan_.delay;
    keep_better(best, with_background(model, 1));
  }
  if (is_whole_) {
    const Candidate circle = best_circle(points_, scan_);
    model.modes = {circle.mode};
    model.delay = circle.delay;
    keep_better(best, with_background(model, 1));
  }
  return with_strong_kerr_shift(std::move(best));
}

Fit Window::refined(const Fit& first) const {
  constexpr int most_rounds = 5;
  Fit fit = first.model.background.size() == 1 ? best_background(first) : first;
  for (int round = 0; round < most_rounds && !is_swamped(fit); ++round) {
    const double before = fit.aic();
    fit = with_departures(std::move(fit));
    if (fit.aic() > before - 2) break;
    keep_better(fit, best_background(with_background(fit.model, 1, fit.noise)));
  }
  return fit;
}

Fit Window::with_departures(Fit fit) const {
  fit = with_own_noise(std::move(fit));
  const auto consider = [&](Model model) {
    Fit other = least_squares(std::move(model), points_, fit.noise);
    // Slow jitter can imitate either, so it must have its chance to come or go.
    if (other.aic() < fit.aic() || fit.noise.jitter.slow > 0)
      keep_better(fit, with_own_noise(std::move(other)));
  };
  for (std::size_t k = fit.model.steps.size(); k-- > 0;) {
    Model model = fit.model;
    model.steps.erase(model.steps.begin() + static_cast<std::ptrdiff_t>(k));
    consider(std::move(model));
  }
  if (fit.squares <= least_departure * least_departure * points_.peak_power()) return fit;
  for (std::size_t k = 0; k < fit.model.modes.size(); ++k) {
    Model model = fit.model;
    if (!overlap(model.modes[k], model.modes[0])) continue;
    std::optional<double>& kerr = model.modes[k].kerr;
    kerr = kerr ? std::nullopt : std::optional(0.0);
    consider(std::move(model));
  }
  if (const std::optional<double> place = likeliest_step(fit)) {
    Model model = fit.model;
    model.steps.push_back({*place, 1});
    consider(std::move(model));
  }
  return without_stand_ins(std::move(fit));
}

Fit Window::with_background(Model model, std::size_t terms, const Noise& noise) const {
  model.background.assign(terms, 0);
  model.delay_is_free = !scan_.delay_is_given && terms <= 1;  // a slope in P acts as a delay does
  return least_squares(std::move(model), points_, noise);
}

Fit Window::with_strong_kerr_shift(Fit linear) const {
  constexpr double large_misfit = 0.02;
  if (!(linear.relative_misfit() > large_misfit) || linear.model.modes[0].kerr || is_swamped(linear))
    return linear;
  std::vector<Fit> trials;
  for (const double shift : {-2.0, -0.8, 1.0}) {  // in linewidths
    Model model = linear.model;
    std::erase_if(model.steps, [&](const Step& step) {
      return std::abs(step.f - model.modes[0].frequency()) < 2 * model.modes[0].linewidth();
    });
    Mode& mode = model.modes[0];
    mode.kerr = shift * mode.linewidth();
    mode.pole -= *mode.kerr / 2;
    trials.push_back(least_squares(std::move(model), points_));
  }
  Fit& best = *std::ranges::min_element(trials, {}, &Fit::squares);
  return std::move(best.squares < linear.squares / 3 ? best : linear);
}

Fit Window::best_background(const Fit& constant) const {
  // Only for a lone resonance is the plain (4) assumed until the data refute it. A wider trace has
  // reason to slope, and leaving that out would make the errors too small.
  const std::size_t fewest = is_whole_ || scan_.shape == Shape::peak ? 1 : 3;

  const double determined =
      static_cast<double>(points_.size()) / 2 - 2 * static_cast<double>(constant.model.modes.size());
  const double most = std::min<double>(most_background_terms, determined);
  Fit best = fewest == 1 ? constant : with_background(constant.model, fewest, constant.noise);
  if (scan_.shape == Shape::peak && is_alone_)
    keep_better(best, with_background(constant.model, 0, constant.noise));
  Model latest = fewest == 1 ? constant.model : best.model;
  for (std::size_t terms = fewest + 1; static_cast<double>(terms) <= most; terms += terms < 5 ? 1 : 2) {
    if (best.is_white() && terms > std::max(best.model.background.size(), fewest) + 2) break;
    Fit richer = with_background(latest, terms, constant.noise);
    // A background that could bend within a linewidth would imitate the resonance, and hide a misfit.
    if (static_cast<double>(terms) > 1 + 0.6 * points_.span() / richer.model.modes[0].linewidth()) break;
    latest = richer.model;
    keep_better(best, std::move(richer));
  }
  return best;
}

bool Window::is_near_enough(const Mode& mode) const {
  return scan_.shape == Shape::dip || std::abs(mode.frequency() - points_.centre()) < 2 * points_.span();
}

}  // namespace tlsim::fit
