#include "fit/window.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

namespace tlsim::fit {
namespace {

/// Half the width of a window, in linewidths. The narrower ones serve where the background is too rough.
constexpr std::array half_widths{10.0, 4.0, 2.0};

/// By how much a resonance must lower −2 ln(likelihood). Noise does that about once in 10⁷ windows.
constexpr double least_evidence = 36;

constexpr std::size_t most_neighbours = 4;
constexpr double most_background_terms = 11;

/// The points around one resonance, and the ways to fit them.
class Window {
 public:
  Window(const Scan& scan, const Mode& mode, double half_width, bool alone) : scan_(scan), is_alone_(alone) {
    const Points all = scan.points;
    const std::size_t middle = all.index_of(mode.frequency());
    first_ = std::min(all.index_of(mode.frequency() - half_width * mode.linewidth()),
                      middle - std::min(middle, least_points));
    std::size_t last = std::max(all.index_of(mode.frequency() + half_width * mode.linewidth()),
                                std::min(middle + least_points, all.size()));
    is_whole_ =
        alone && half_width == half_widths[0] && all.part(first_, last - first_).span() > all.span() / 3;
    if (is_whole_) {
      first_ = 0;
      last = all.size();
    }
    points_ = all.part(first_, last - first_);
  }

  std::size_t first() const { return first_; }
  Points points() const { return points_; }

  /// The candidates whose parameters are free in this window: its own, and the nearest that it covers.
  std::vector<std::size_t> members(std::span<const Candidate> candidates, std::size_t own) const {
    const auto distance = [&](std::size_t i) {
      return std::abs(candidates[i].mode.pole - candidates[own].mode.pole);
    };
    std::vector<std::size_t> near;
    for (std::size_t i = 0; i < candidates.size(); ++i) {
      const Mode& mode = candidates[i].mode;
      const double low = std::max(mode.frequency() - mode.linewidth(), scan_.points.f.front());
      const double high = std::min(mode.frequency() + mode.linewidth(), scan_.points.f.back());
      if (i != own && points_.covers(low) && points_.covers(high)) near.push_back(i);
    }
    std::ranges::sort(near, {}, distance);
    near.resize(std::min({near.size(), most_neighbours, points_.size() / least_points}));
    near.insert(near.begin(), own);
    return near;
  }

  /// The best fit on a constant background, from each delay that is known.
  Fit first_fit(std::span<const Candidate> candidates, std::span<const std::size_t> members) const {
    Model model(scan_.shape, points_, candidates[members[0]].delay);
    for (const std::size_t i : members) model.modes.push_back(candidates[i].mode);
    for (std::size_t i = 0; i < candidates.size(); ++i)
      if (std::ranges::find(members, i) == members.end() && is_near_enough(candidates[i].mode))
        model.fixed.push_back(candidates[i].mode);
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
    return best;
  }

  /// Adds terms to the background for as long as they lower the information criterion.
  Fit best_background(const Fit& constant) const {
    // Only for a lone resonance is the plain (4) assumed until the data refute it. A wider trace has
    // reason to slope, and leaving that out would make the errors too small.
    const std::size_t fewest = is_whole_ || scan_.shape == Shape::peak ? 1 : 3;

    const double determined =
        static_cast<double>(points_.size()) / 2 - 2 * static_cast<double>(constant.model.modes.size());
    const double most = std::min(most_background_terms, determined);
    Fit best = fewest == 1 ? constant : with_background(constant.model, fewest);
    if (scan_.shape == Shape::peak && is_alone_) keep_better(best, with_background(constant.model, 0));
    Model latest = fewest == 1 ? constant.model : best.model;
    for (std::size_t terms = fewest + 1; static_cast<double>(terms) <= most; terms += terms < 5 ? 1 : 2) {
      if (best.is_white() && terms > std::max(best.model.background.size(), fewest) + 2) break;
      Fit richer = with_background(latest, terms);
      // A background that could bend within a linewidth would imitate the resonance, and hide a misfit.
      if (static_cast<double>(terms) > 1 + 0.6 * points_.span() / richer.model.modes[0].linewidth()) break;
      latest = richer.model;
      keep_better(best, std::move(richer));
    }
    return best;
  }

  /// A fit with one more mode, if that is what turns the residuals into noise.
  std::optional<Fit> with_unresolved_mode(const Fit& constant, const Fit& best) const {
    if (points_.size() < 2 * least_points) return std::nullopt;
    const Mode own = constant.model.modes[0];
    const double shift = own.linewidth() / 3;
    Model split = constant.model;
    split.modes[0] = {own.pole - shift, own.weight / 2.0};
    split.modes.push_back({own.pole + shift, own.weight / 2.0});
    Model satellite = constant.model;
    satellite.modes.push_back({{constant.worst_frequency, own.pole.imag()}, own.weight / 20.0});

    Fit start = with_background(split, 1);
    keep_better(start, with_background(satellite, 1));
    if (!(start.squares < constant.squares * 0.7)) return std::nullopt;
    Fit richer = best_background(start);
    const auto is_resonance = [&](const Mode& mode) {
      return mode.pole.imag() > 0 && points_.covers(mode.frequency()) &&
             mode.linewidth() < points_.span() / 3;
    };
    if (!richer.is_white() || richer.aic() + least_evidence / 2 > best.aic() ||
        !std::ranges::all_of(richer.model.modes, is_resonance))
      return std::nullopt;
    if (!is_significant(richer, 0) || !is_significant(richer, richer.model.modes.size() - 1))
      return std::nullopt;
    return richer;
  }

  /// A likelihood-ratio test of a mode, against a fit with two more background terms in its place.
  bool is_significant(const Fit& fit, std::size_t index) const {
    Model without = fit.model;
    without.modes.erase(without.modes.begin() + static_cast<std::ptrdiff_t>(index));
    const std::size_t terms = std::max<std::size_t>(fit.model.background.size(), 1) + 2;
    Fit null_fit = with_background(without, terms);
    without.delay = scan_.delay;
    keep_better(null_fit, with_background(without, terms));
    // If a neighbour moved onto the removed mode, then it is the neighbour that must be tested.
    const Mode& removed = fit.model.modes[index];
    for (std::size_t k = 0; k < without.modes.size(); ++k)
      if (are_alike(null_fit.model.modes[k], removed, points_) &&
          !are_alike(without.modes[k], removed, points_) && null_fit.is_white())
        return is_significant(null_fit, k);
    const double misfit = fit.is_white() ? 0 : fit.correlation * fit.squares;
    const double noise = fit.squares - misfit;
    const double evidence =
        2 * static_cast<double>(points_.size()) * std::log(null_fit.squares / fit.squares);

    return evidence > least_evidence * std::max(std::min(fit.inflation(), 3.0), scan_.smoothing) &&
           misfit < (null_fit.squares - noise) / 5;
  }

 private:
  /// A distant peak is left to the background, since its delay is too uncertain to give its tail's phase.
  bool is_near_enough(const Mode& mode) const {
    return scan_.shape == Shape::dip || std::abs(mode.frequency() - points_.centre()) < 2 * points_.span();
  }

  Fit with_background(Model model, std::size_t terms) const {
    model.background.assign(terms, 0);
    model.delay_is_free = !scan_.delay_is_given && terms <= 1;  // a slope in P acts as a delay does
    return least_squares(std::move(model), points_);
  }

  static void keep_better(Fit& best, Fit other) {
    if (other.aic() < best.aic()) best = std::move(other);
  }

  const Scan& scan_;
  bool is_alone_;
  Points points_;
  std::size_t first_;
  bool is_whole_;
};

/// A product of dips does not say which zero belongs to which pole. Each pole gets the nearer one.
bool pair_zeros_with_poles(std::vector<Mode>& modes) {
  bool changed = false;
  for (Mode& a : modes)
    for (Mode& b : modes) {
      const Complex offset = a.pole - b.pole;  // the zero of a mode is at pole − weight
      const double if_swapped = std::norm(b.weight + offset) + std::norm(a.weight - offset);
      if (!(if_swapped < std::norm(a.weight) + std::norm(b.weight))) continue;
      a.weight = std::exchange(b.weight, a.weight - offset) + offset;
      changed = true;
    }
  return changed;
}

/// Whether a fit in a narrower window improves on a wider one. If the linewidth changes much, it is the
/// resonance that departs from the model and not the background, and the wider fit stays to show that.
bool improves(const Fit& narrow, const Fit& wide) {
  const double change = narrow.model.modes[0].linewidth() / wide.model.modes[0].linewidth() - 1;
  return std::abs(change) < 0.05 && (narrow.is_white() || narrow.covariance(1, 1) < wide.covariance(1, 1));
}

}  // namespace

std::optional<WindowFit> fit_window(const Scan& scan, std::span<const Candidate> candidates,
                                    std::size_t own) {
  std::optional<WindowFit> chosen;
  std::size_t points_before = 0;
  for (const double half_width : half_widths) {
    const Window window(scan, candidates[own].mode, half_width, candidates.size() == 1);
    if (std::exchange(points_before, window.points().size()) == window.points().size()) continue;
    const std::vector<std::size_t> members = window.members(candidates, own);
    const Fit constant = window.first_fit(candidates, members);
    Fit fit = window.best_background(constant);
    if (half_width == half_widths[0] && (!fit.is_white() || fit.model.background.size() > 3))
      if (std::optional<Fit> richer = window.with_unresolved_mode(constant, fit)) fit = std::move(*richer);
    if (scan.shape == Shape::dip && pair_zeros_with_poles(fit.model.modes))
      fit = least_squares(fit.model, window.points());

    const bool is_white = fit.is_white();
    if (window.points().covers(fit.model.modes[0].frequency()) && window.is_significant(fit, 0) &&
        (!chosen || improves(fit, chosen->fit)))
      chosen = {std::move(fit), window.first(), members};
    if (is_white) break;
  }
  return chosen;
}

}  // namespace tlsim::fit
