#include "fit/search.hpp"

#include <algorithm>
#include <cmath>

#include "fit/cable.hpp"
#include "fit/circle.hpp"

namespace tlsim::fit {
namespace {

/// The least gain in Σ |residual|², in units of the noise power. Noise alone gains that with a chance near
/// e^−16.
constexpr double least_gain = 16;

struct Sighting {
  Candidate candidate;
  double unexplained;  ///< the circle's misfit over that of a polynomial
};

/// The distance between the points around a frequency.
double step_at(Points points, double f) {
  const std::size_t above = std::clamp<std::size_t>(points.index_of(f), 1, points.size() - 1);
  return points.f[above] - points.f[above - 1];
}

/// A polynomial with as many unknowns as a circle on a background of these terms. Ripple suits it better than
/// it does the circle, and a resonance much worse.
class Rival {
 public:
  Rival(const Bins& bins, std::size_t background_terms, double noise)
      : misfit_(polynomial_misfit(bins, background_terms + 2)),
        bin_noise_(noise / bins.points_per_bin),
        expected_(bin_noise_ * static_cast<double>(bins.x.size() - background_terms - 2)) {}

  double misfit() const { return misfit_; }
  double noise_misfit() const { return expected_; }
  bool leaves_only_noise() const { return misfit_ < expected_ / 2 + least_gain * bin_noise_; }
  bool loses_to(const Circle& circle) const {
    return misfit_ - circle.misfit > least_gain * bin_noise_ &&
           circle.misfit - expected_ < (misfit_ - expected_) / 3;
  }

 private:
  double misfit_;
  double bin_noise_;
  double expected_;  ///< the misfit that noise alone gives
};

/// Whether a window can judge a mode: it is in the middle or at an end of the trace, and its width is
/// resolved.
bool is_in_view(const Mode& mode, Points window, const Bins& bins, Points all) {
  const std::size_t index = window.index_of(mode.frequency());
  const std::size_t margin = window.size() / 5;
  const bool placed = window.covers(mode.frequency()) &&
                      (index >= margin || window.f.front() == all.f.front()) &&
                      (index + margin <= window.size() || window.f.back() == all.f.back());
  const double bin_width = (bins.points_per_bin - 1) * step_at(window, mode.frequency());
  return placed && mode.linewidth() >= bin_width && mode.linewidth() <= window.span() / 2;
}

/// Smoothed noise makes loops that pass for small circles. It shows as more scatter among distant points than
/// among neighbours. So do the resonances of a clean trace, hence the cap.
double smoothing_factor(Points points, double delay, double noise) {
  constexpr std::size_t stride = 4;
  constexpr double cap = 4;
  std::vector<double> f;
  std::vector<Complex> s;
  for (std::size_t i = 0; i < points.size(); i += stride) {
    f.push_back(points.f[i]);
    s.push_back(points.s[i]);
  }
  if (f.size() < 2 * least_points) return 1;
  const double ratio = noise_power({f, s}, delay) / noise;
  return ratio > 1.7 ? std::min(ratio, cap) : 1;
}

void examine(Points window, const Survey& survey, std::vector<Sighting>& sightings) {
  constexpr std::size_t background_terms = 3;
  // Between peaks there may be only noise, and then the delay of the whole trace means nothing.
  for (const bool own_delay : {false, true}) {
    if (own_delay && survey.delay_is_given) return;
    const Bins bins(window, own_delay ? typical_delay(window) : survey.delay);
    const Rival rival(bins, background_terms, survey.noise);
    if (rival.leaves_only_noise()) {
      if (survey.shape == Shape::dip) return;
      continue;
    }
    const Circle circle = fit_circle(bins, background_terms, survey.shape);
    // A turn of ripple can pass for a circle, but a longer polynomial follows it better still.
    if (rival.loses_to(circle) && is_in_view(circle.mode, window, bins, survey.points) &&
        circle.misfit < polynomial_misfit(bins, bins.x.size() / 3 + 1) + 2 * rival.noise_misfit())
      sightings.push_back({{circle.mode, bins.delay}, circle.misfit / rival.misfit()});
  }
}

}  // namespace

bool are_alike(const Mode& a, const Mode& b, Points points) {
  const double step = step_at(points, a.frequency());
  const Complex first(a.frequency(), std::max(a.linewidth(), step) / 2);
  const Complex second(b.frequency(), std::max(b.linewidth(), step) / 2);
  return std::abs(first - second) < 0.65 * std::abs(first - std::conj(second));
}

Survey::Survey(Points all, Shape form, std::optional<double> given_delay)
    : points(all),
      shape(form),
      delay_is_given(given_delay.has_value()),
      delay(given_delay ? *given_delay : typical_delay(all)),
      noise(noise_power(all, delay)),
      smoothing(smoothing_factor(all, delay, noise)) {}

Candidate best_circle(Points window, const Survey& survey) {
  // A resonance adds up to one turn of phase, which the typical delay may have taken for the cable's.
  constexpr int steps_per_turn = 24;
  const int reach = survey.delay_is_given ? 0 : 3 * steps_per_turn / 2;
  Candidate best{{}, survey.delay};
  double least = infinity;
  for (int step = -reach; step <= reach; ++step) {
    const double delay = survey.delay + step / (steps_per_turn * window.span());
    const Circle circle = fit_circle(Bins(window, delay), 1, survey.shape);
    if (circle.misfit >= least) continue;
    least = circle.misfit;
    best = {circle.mode, delay};
  }
  return best;
}

std::vector<Candidate> find_candidates(const Survey& survey) {
  const Points all = survey.points;
  std::vector<Sighting> sightings;
  for (std::size_t size = least_points; size < all.size(); size *= 2) {
    for (std::size_t first = 0; first + size < all.size(); first += size / 4)
      examine(all.part(first, size), survey, sightings);
    examine(all.part(all.size() - size, size), survey, sightings);
  }
  examine(all, survey, sightings);

  std::ranges::stable_sort(sightings, {}, &Sighting::unexplained);
  std::vector<Candidate> candidates;
  for (const Sighting& sighting : sightings) {
    const auto is_known = [&](const Candidate& known) {
      return are_alike(known.mode, sighting.candidate.mode, all);
    };
    if (std::ranges::none_of(candidates, is_known)) candidates.push_back(sighting.candidate);
  }
  // A resonance that fills the trace is too wide for any window.
  const Candidate wide = best_circle(all, survey);
  const auto is_as_wide = [&](const Candidate& known) {
    return known.mode.linewidth() > wide.mode.linewidth() / 4;
  };
  const bool is_new = wide.mode.linewidth() > all.span() / 8 && std::ranges::none_of(candidates, is_as_wide);
  if (all.covers(wide.mode.frequency()) && (is_new || candidates.empty())) candidates.push_back(wide);
  return candidates;
}

}  // namespace tlsim::fit
