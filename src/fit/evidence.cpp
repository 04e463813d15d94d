#include "fit/evidence.hpp"

#include <algorithm>
#include <utility>

namespace tlsim::fit {
namespace {

/// By how much a resonance must lower Fit::aic. Noise does that about once in 10⁷ windows.
constexpr double least_evidence = 32;

/// Whether a mode forms one dip with another. Such a pair can follow a single resonance that is smeared by
/// jitter or whose loss depends on the power, so only data without noise can show that it is two.
bool has_twin(const Fit& fit, const Mode& mode) {
  if (fit.variance() < least_departure * least_departure * fit.points.peak_power()) return false;
  return std::ranges::any_of(fit.model.modes, [&](const Mode& other) {
    const auto [narrow, wide] = std::minmax({mode.linewidth(), other.linewidth()});
    return &other != &mode && wide < 4 * narrow &&
           std::abs(mode.frequency() - other.frequency()) < 0.45 * narrow;
  });
}

/// The fit with one or two spikes in place of a mode, which can pass through any two points if it falls
/// between them.
Fit as_spikes(const Window& window, const Model& without, const Mode& mode, Noise noise) {
  const std::size_t above =
      std::clamp<std::size_t>(window.points().index_of(mode.frequency()), 1, window.points().size() - 1);
  const bool is_nearer_above = 2 * mode.frequency() > window.points().f[above - 1] + window.points().f[above];
  noise.points[is_nearer_above ? above : above - 1].is_spike = true;
  Fit best = least_squares(without, window.points(), noise);
  noise.points[is_nearer_above ? above - 1 : above].is_spike = true;
  keep_better(best, least_squares(without, window.points(), noise));
  return best;
}

/// The best of several starts: the first mode split in two, a small one where the fit is worst, and each
/// satellite.
Fit with_another_mode(const Window& window, const Fit& fit, std::span<const Candidate> satellites) {
  const Mode own = fit.model.modes[0];
  const double shift = own.linewidth() / 3;
  Model split = fit.model;
  split.modes[0] = {own.pole - shift, own.weight / 2.0};
  split.modes.push_back({own.pole + shift, own.weight / 2.0});
  Fit best = least_squares(std::move(split), window.points(), fit.noise);

  const auto consider = [&](const Mode& mode) {
    Model model = fit.model;
    model.modes.push_back(mode);
    keep_better(best, least_squares(std::move(model), window.points(), fit.noise));
  };
  std::size_t worst = 0;
  for (std::size_t i = 0; i < window.points().size(); ++i)
    if (!fit.noise.points[i].is_spike && std::norm(fit.residuals[i]) > std::norm(fit.residuals[worst]))
      worst = i;
  consider({{window.points().f[worst], own.pole.imag()}, own.weight / 20.0});
  for (const Candidate& satellite : satellites) consider(satellite.mode);
  return best;
}

/// Whether the first mode, and those that a simpler fit lacks, are passive and resolved inside the window.
bool has_only_resonances(const Window& window, const Fit& fit, const Fit& simpler) {
  const auto is_resonance = [&](const Mode& mode) {
    if (fit.model.shape == Shape::dip && mode.diameter().real() < 0) return false;
    return mode.pole.imag() > 0 && !has_twin(fit, mode) && window.points().covers(mode.frequency()) &&
           mode.linewidth() < window.points().span() / 2 &&
           (points_in_linewidth(mode, window.points()) > 1 || fit.squares < simpler.squares / 100);
  };
  const std::span<const Mode> modes = fit.model.modes;
  return is_resonance(modes[0]) &&
         std::ranges::all_of(modes.subspan(simpler.model.modes.size()), is_resonance);
}

/// Refines a fit with more modes than the best so far, if they stand every test.
std::optional<Fit> confirmed(const Window& window, const Fit& start, const Fit& best) {
  if (!(start.aic() + least_evidence / 2 < best.aic()) || !has_only_resonances(window, start, best))
    return std::nullopt;
  Fit richer = window.refined(start);
  const bool explains_all = richer.is_white() || richer.squares < best.squares / 30;
  if (explains_all && richer.aic() + least_evidence < best.aic() &&
      has_only_resonances(window, richer, best) &&
      is_significant(window, richer, richer.model.modes.size() - 1) && is_significant(window, richer, 0))
    return richer;
  return std::nullopt;
}

}  // namespace

bool is_significant(const Window& window, const Fit& fit, std::size_t index) {
  const Mode& removed = fit.model.modes[index];
  if (has_twin(fit, removed)) return false;
  Model without = fit.model;
  without.modes.erase(without.modes.begin() + static_cast<std::ptrdiff_t>(index));
  const std::size_t terms = std::max<std::size_t>(fit.model.background.size(), 1) + 2;
  Fit null_fit = window.with_background(without, terms, fit.noise);
  without.delay = window.scan().delay;
  keep_better(null_fit, window.with_background(without, terms, fit.noise));
  // If a neighbour moved onto the removed mode, then it is the neighbour that must be tested.
  for (std::size_t k = 0; k < without.modes.size(); ++k)
    if (are_alike(null_fit.model.modes[k], removed, window.points()) &&
        !are_alike(without.modes[k], removed, window.points()) && null_fit.is_white())
      return is_significant(window, null_fit, k);

  const auto overlaps = [&](const Mode& other) { return overlap(other, removed); };
  const bool is_on_flank = std::ranges::any_of(without.modes, overlaps);
  const double explained = null_fit.squares - (fit.squares - fit.misfit());
  if (!(fit.misfit() < explained / (is_on_flank ? 10 : 3))) return false;
  const double needed = least_evidence * std::max(std::min(fit.inflation(), 3.0), window.scan().smoothing);
  if (!(null_fit.aic() - fit.aic() > needed)) return false;
  if (points_in_linewidth(removed, window.points()) < least_points_in_linewidth &&
      !(as_spikes(window, without, removed, fit.noise).aic() - fit.aic() > needed))
    return false;
  // Slow jitter lets a mode follow any circle, such as a turn of ripple. A long polynomial follows that
  // better.
  if (fit.noise.jitter.slow > 0 &&
      window.with_background(without, std::min(most_background_terms + 2, window.points().size() / 2),
                             fit.noise.only_spikes())
              .aic() < fit.aic())
    return false;
  // With no other mode to jitter or bend, only glitches are left, and those are sharp.
  constexpr std::size_t broader_than_glitches = 20;
  if (without.modes.empty() && points_in_linewidth(removed, window.points()) > broader_than_glitches &&
      null_fit.squares > 20 * fit.squares)
    return true;
  return window.with_departures(std::move(null_fit)).aic() - fit.aic() > needed;
}

std::optional<Fit> with_hidden_modes(const Window& window, const Fit& constant, const Fit& best,
                                     std::span<const Candidate> satellites) {
  constexpr std::size_t most_satellites = 6;
  if (window.points().size() < 2 * least_points || is_swamped(best)) return std::nullopt;
  satellites = satellites.first(std::min(satellites.size(), most_satellites));
  const bool is_plain = best.is_white() && best.model.background.size() <= 3 && best.noise.jitter.slow == 0 &&
                        !best.model.modes[0].kerr && best.model.steps.size() <= constant.model.steps.size();
  // A strong mode has spoilt the best fit, since the departures have stood in for it. So start afresh.
  const int most_added = is_plain ? 0 : best.is_white() ? 1 : 3;
  Model linear = constant.model;
  linear.modes[0].kerr.reset();
  Fit plain = most_added > 0 ? least_squares(linear, window.points(), best.noise.only_spikes()) : constant;
  for (int added = 0; added < most_added; ++added) {
    Fit start = with_another_mode(window, plain, satellites);
    if (!(start.squares < 0.7 * plain.squares) || !has_only_resonances(window, start, best)) break;
    plain = std::move(start);
    const std::size_t terms = std::max<std::size_t>(best.model.background.size(), 1);
    if (auto richer =
            confirmed(window, with_own_noise(window.with_background(plain.model, terms, plain.noise)), best))
      return richer;
  }
  // A weak one has not.
  for (const Candidate& satellite : satellites) {
    Model model = best.model;
    model.modes.push_back(satellite.mode);
    if (auto richer = confirmed(window, least_squares(std::move(model), window.points(), best.noise), best))
      return richer;
  }
  return std::nullopt;
}

}  // namespace tlsim::fit
