#include "tlsim/fit.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "fit/cable.hpp"
#include "fit/window.hpp"
#include "support/text.hpp"

namespace tlsim {
namespace {

using namespace fit;

void check(const Trace& trace, const FitOptions& options) {
  if (trace.f.size() != trace.s.size())
    throw InputError(fmt::format("a trace has {} frequencies but {} values", trace.f.size(), trace.s.size()));
  for (std::size_t i = 0; i < trace.f.size(); ++i) {
    if (!std::isfinite(trace.f[i]) || !std::isfinite(std::norm(trace.s[i])))
      throw InputError(fmt::format("point {} of the trace is not finite", i + 1));
    if (i > 0 && trace.f[i] <= trace.f[i - 1])
      throw InputError(
          fmt::format("the frequencies of a trace must rise, but that of point {} does not", i + 1));
  }
  if (options.delay && !std::isfinite(*options.delay)) throw InputError("the delay must be finite");
}

/// Whether a fit moved its mode so far that the windows, which were chosen for its start, do not suit.
bool has_moved(const Mode& before, const Mode& after) {
  return std::abs(after.pole - before.pole) > 0.1 * after.linewidth();
}

struct Round {
  std::vector<WindowFit> fits;
  bool settled = true;
};

/// Fits each candidate in turn, and updates the list: insignificant ones are dropped, and modes that a fit
/// added join it.
Round fit_each(const Scan& scan, std::vector<Candidate>& candidates, std::size_t most_candidates,
               const Execution& execution) {
  Round round;
  execution.begin("fitting", candidates.size());
  for (std::size_t own = 0; own < candidates.size() && own < most_candidates;) {
    execution.advance();
    std::optional<WindowFit> window = fit_window(scan, candidates, own);
    if (!window) {
      candidates.erase(candidates.begin() + static_cast<std::ptrdiff_t>(own));
      round.settled = false;
      continue;
    }
    const Model& model = window->fit.model;
    if (has_moved(candidates[own].mode, model.modes[0])) round.settled = false;
    candidates[own].delay = model.delay;
    for (std::size_t k = 0; k < window->members.size(); ++k)
      candidates[window->members[k]].mode = model.modes[k];
    if (model.modes.size() > window->members.size()) {
      candidates.push_back({model.modes.back(), model.delay});
      round.settled = false;
    }
    round.fits.push_back(std::move(*window));
    ++own;
  }
  return round;
}

/// Repeats the fits until each has seen the final values of the others.
Round fit_all(const Scan& scan, std::vector<Candidate>& candidates, const Execution& execution) {
  constexpr int most_rounds = 6;
  const std::size_t most_candidates = 2 * candidates.size() + 4;  // a bound on the modes that fits may add
  Round round = fit_each(scan, candidates, most_candidates, execution);
  if (round.settled && candidates.size() == 1) return round;
  for (int count = 1; count < most_rounds; ++count) {
    round = fit_each(scan, candidates, most_candidates, execution);
    if (round.settled) break;
  }
  return round;
}

/// A narrow window gives the delay poorly, so in a wide trace all resonances get that of the whole.
void share_delay(const Scan& scan, std::span<const Candidate> candidates, FitResult& result) {
  const auto is_narrow = [&](const Resonance& r) { return 2 * r.point_count < scan.points.size(); };
  if (scan.delay_is_given || scan.shape == Shape::peak || std::ranges::none_of(result.resonances, is_narrow))
    return;
  std::vector<Mode> dips;
  for (const Candidate& candidate : candidates) dips.push_back(candidate.mode);
  const Estimate shared = delay_between_dips(scan.points, dips);
  for (Resonance& resonance : result.resonances) {
    if (!resonance.delay) continue;
    // Turns of phase cannot be counted across a gap in the sweep, and then the two disagree.
    const bool agrees = std::abs(shared.value - resonance.delay->value) <
                        4 * std::hypot(shared.error, resonance.delay->error) + 0.2 * std::abs(shared.value);
    if (agrees) resonance.delay = shared;
  }
}

/// Warns of sharp features outside every window, so that a resonance which no circle fits does not vanish.
void report_unexplained(const Scan& scan, std::span<const WindowFit> fits, FitResult& result) {
  constexpr double above_noise = 50;  // in power
  constexpr double share_of_level = 2e-3;
  const Points all = scan.points;
  std::vector<double> scatter = roughness(all, scan.delay);
  for (const WindowFit& window : fits) {
    const std::size_t last = std::min(window.first_point + window.fit.points, scatter.size());
    for (std::size_t i = window.first_point - std::min<std::size_t>(window.first_point, 3); i < last; ++i)
      scatter[i] = 0;
  }
  const auto sharpest = std::ranges::max_element(scatter);
  if (*sharpest <= above_noise * scan.noise + share_of_level * share_of_level * all.peak_power()) return;
  result.remarks.push_back(
      {Severity::warning,
       fmt::format("no fit explains the sharp feature near {}; it may be a glitch, or a resonance that is "
                   "distorted or has too few points across it",
                   with_unit(all.f[static_cast<std::size_t>(sharpest - scatter.begin()) + 1], "Hz", 9))});
}

}  // namespace

FitResult fit_resonances(const Trace& trace, const FitOptions& options, const Execution& execution) {
  check(trace, options);
  FitResult result;
  if (trace.f.size() < least_points) {
    result.remarks.push_back(
        {Severity::error, fmt::format("the trace has too few points: {}, where a fit needs {}",
                                      trace.f.size(), least_points)});
    return result;
  }
  const Scan scan({trace.f, trace.s}, trace.kind == TraceKind::transmission ? Shape::peak : Shape::dip,
                  options.delay);
  std::vector<Candidate> candidates = find_candidates(scan);
  Round round = fit_all(scan, candidates, execution);
  report_unexplained(scan, round.fits, result);
  if (round.fits.empty()) {
    result.remarks.push_back(
        {Severity::error, "no resonance stands out from the noise and the background of this trace"});
    return result;
  }

  std::ranges::sort(round.fits, {},
                    [](const WindowFit& window) { return window.fit.model.modes[0].frequency(); });
  for (const WindowFit& window : round.fits) report_resonance(window, scan, trace.kind, result);
  share_delay(scan, candidates, result);
  if (!round.settled)
    result.remarks.push_back(
        {Severity::error,
         "the fits did not settle on one set of resonances; fit a narrower part of the trace"});
  result.status = trusted(result.remarks) ? FitStatus::trusted : FitStatus::untrusted;
  return result;
}

}  // namespace tlsim
