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

/// The distance between the points around a frequency.
double step_at(Points points, double f) {
  const std::size_t above = std::clamp<std::size_t>(points.index_of(f), 1, points.size() - 1);
  return points.f[above] - points.f[above - 1];
}

/// Whether a mode is resolved by the bins, and clear of the window's ends, unless those are the trace's.
bool is_in_view(const Mode& mode, Points window, const Bins& bins, Points all) {
  const std::size_t index = window.index_of(mode.frequency());
  const std::size_t margin = window.size() / 5;
  const bool placed = window.covers(mode.frequency()) &&
                      (index >= margin || window.f.front() == all.f.front()) &&
                      (index + margin <= window.size() || window.f.back() == all.f.back());
  const double bin_width = (bins.points_per_bin - 1) * step_at(window, mode.frequency());
  return placed && mode.linewidth() >= bin_width && mode.linewidth() <= window.span() / 2;
}

/// An instrument's smoothing correlates the noise, whose loops then look like small circles. This is the
/// ratio of the noise in every fourth point to that in neighbours. Resonances raise it too, so it is capped.
double smoothing_factor(Points points, double delay, double noise) {
  constexpr std::size_t stride = 4;
  constexpr double cap = 4;
  const Selection sample = every_nth(points, stride);
  if (sample.f.size() < 2 * least_points) return 1;
  const double ratio = noise_power(sample.points(), delay) / noise;
  return ratio > 1.7 ? std::min(ratio, cap) : 1;
}

/// Adds the resonance that a window shows, if any.
void examine(std::size_t first, std::size_t size, const Scan& scan, std::vector<Candidate>& detections) {
  constexpr std::size_t background_terms = 3;
  const Points window = scan.points.part(first, size);
  // On a resonance, jitter adds to the noise. The median of a few points is uncertain by about a factor of
  // two.
  const double noise =
      std::max(scan.noise, typical_power(std::span(scan.rough).subspan(first, size - 3)) / 2);
  // Between peaks there may be only noise, and then the delay of the whole trace means nothing.
  for (const bool own_delay : {false, true}) {
    if (own_delay && scan.delay_is_given) return;
    const Bins bins(window, own_delay ? typical_delay(window) : scan.delay);
    // The null hypothesis is a polynomial with as many unknowns as the circle and its background. It fits
    // ripple better than the circle does, and a resonance much worse.
    const double null_misfit = polynomial_misfit(bins, background_terms + 2);
    const double bin_noise = noise / bins.points_per_bin;
    const double noise_misfit = bin_noise * static_cast<double>(bins.x.size() - background_terms - 2);
    if (null_misfit < noise_misfit / 2 + least_gain * bin_noise) {
      if (scan.shape == Shape::dip) return;
      continue;
    }
    const Circle circle = fit_circle(bins, background_terms, scan.shape);
    const bool beats_null = null_misfit - circle.misfit > least_gain * bin_noise &&
                            circle.misfit - noise_misfit < (null_misfit - noise_misfit) / 3;
    // A turn of ripple can pass for a circle, but a longer polynomial follows it better still.
    if (beats_null && is_in_view(circle.mode, window, bins, scan.points) &&
        circle.misfit < polynomial_misfit(bins, bins.x.size() / 3 + 1) + 2 * noise_misfit)
      detections.push_back({circle.mode, bins.delay, circle.misfit / null_misfit,
                            (null_misfit - circle.misfit) * bins.points_per_bin, circle.size});
  }
}

/// Whether a circle could come of a stronger resonance whose frequency jitters or whose shape is bent.
bool may_belong_to(const Candidate& weak, const Candidate& strong, Points points) {
  constexpr double flawless = 0.01;  // a misfit ratio that no jitter gives
  const double widths = weak.mode.linewidth() / strong.mode.linewidth();
  const double y = std::abs(weak.mode.frequency() - strong.mode.frequency()) / strong.mode.linewidth();
  if (widths > 3 || y > 10) return false;
  if (widths > 0.2 && y < 1) return true;
  const bool is_resolved = weak.mode.linewidth() > 3 * step_at(points, weak.mode.frequency());
  if (is_resolved && weak.misfit_ratio < flawless && weak.mode.pole.imag() > 0) return false;
  // A shift of δ linewidths moves a point by 2δ/(1 + 4y²) diameters.
  return weak.size < strong.size / (1 + 4 * y * y);
}

}  // namespace

bool are_alike(const Mode& a, const Mode& b, Points points) {
  const double step = step_at(points, a.frequency());
  const Complex first(a.frequency(), std::max(a.linewidth(), step) / 2);
  const Complex second(b.frequency(), std::max(b.linewidth(), step) / 2);
  return std::abs(first - second) < 0.65 * std::abs(first - std::conj(second));
}

Scan::Scan(Points all, Shape form, std::optional<double> given_delay, std::vector<Step> known_steps)
    : points(all),
      shape(form),
      steps(std::move(known_steps)),
      delay_is_given(given_delay.has_value()),
      delay(given_delay ? *given_delay : typical_delay(all)),
      rough(roughness(all, delay)),
      noise(noise_power(all, delay)),
      smoothing(smoothing_factor(all, delay, noise)) {}

std::vector<Candidate> grouped(std::vector<Candidate> all, Points points) {
  std::ranges::stable_sort(all, std::greater{}, &Candidate::strength);
  std::vector<Candidate> hosts;
  for (Candidate& weak : all) {
    const auto host = std::ranges::find_if(
        hosts, [&](const Candidate& strong) { return may_belong_to(weak, strong, points); });
    (host == hosts.end() ? hosts : host->satellites).push_back(std::move(weak));
  }
  for (Candidate& host : hosts) std::ranges::stable_sort(host.satellites, {}, &Candidate::misfit_ratio);
  return hosts;
}

Candidate best_circle(Points window, const Scan& scan) {
  // A resonance adds up to one turn of phase, which the typical delay may have taken for the cable's.
  constexpr int steps_per_turn = 24;
  const int reach = scan.delay_is_given ? 0 : 3 * steps_per_turn / 2;
  Candidate best{{}, scan.delay};
  double least = infinity;
  for (int step = -reach; step <= reach; ++step) {
    const double delay = scan.delay + step / (steps_per_turn * window.span());
    const Circle circle = fit_circle(Bins(window, delay), 1, scan.shape);
    if (circle.misfit >= least) continue;
    least = circle.misfit;
    best = {circle.mode, delay};
    best.size = circle.size;
  }
  const Bins bins(window, best.delay);
  best.strength = (polynomial_misfit(bins, 3) - least) * bins.points_per_bin;
  return best;
}

std::vector<Candidate> find_candidates(const Scan& scan) {
  const Points all = scan.points;
  std::vector<Candidate> detections;
  for (std::size_t size = least_points; size < all.size(); size *= 2) {
    for (std::size_t first = 0; first + size < all.size(); first += size / 4)
      examine(first, size, scan, detections);
    examine(all.size() - size, size, scan, detections);
  }
  examine(0, all.size(), scan, detections);

  std::ranges::stable_sort(detections, {}, &Candidate::misfit_ratio);
  std::vector<Candidate> candidates;
  for (const Candidate& detection : detections) {
    const auto is_known = [&](const Candidate& known) { return are_alike(known.mode, detection.mode, all); };
    if (const auto known = std::ranges::find_if(candidates, is_known); known != candidates.end())
      known->strength = std::max(known->strength, detection.strength);
    else
      candidates.push_back(detection);
  }
  // A resonance that fills the trace is too wide for any window.
  const Candidate wide = best_circle(all, scan);
  const auto is_as_wide = [&](const Candidate& known) {
    return known.mode.linewidth() > wide.mode.linewidth() / 4;
  };
  const bool is_new = wide.mode.linewidth() > all.span() / 8 && std::ranges::none_of(candidates, is_as_wide);
  if (all.covers(wide.mode.frequency()) && (is_new || candidates.empty())) candidates.push_back(wide);
  candidates = grouped(std::move(candidates), all);
  std::ranges::stable_sort(candidates, {},
                           [](const Candidate& candidate) { return std::norm(candidate.mode.weight); });
  return candidates;
}

}  // namespace tlsim::fit
