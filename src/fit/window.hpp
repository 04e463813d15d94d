#pragma once

#include <array>
#include <span>

#include "fit/least_squares.hpp"
#include "fit/search.hpp"

namespace tlsim::fit {

/// Half the width of a window, in linewidths. The narrower ones serve where the background is too rough.
inline constexpr std::array half_widths{10.0, 4.0, 2.0};

inline constexpr std::size_t most_background_terms = 11;

/// Whether either lies on the other's flank, and is not so much narrower that the other is mere background.
bool overlap(const Mode& a, const Mode& b);

/// Whether a fit is far off even away from its resonance. No flaw of the resonance can mend that.
bool is_swamped(const Fit& fit);

inline void keep_better(Fit& best, Fit other) {
  if (other.aic() < best.aic()) best = std::move(other);
}

/// The points around one resonance, and the ways to fit them. That resonance is the first mode of each model.
class Window {
 public:
  Window(const Scan& scan, const Mode& mode, double half_width, bool alone);

  const Scan& scan() const { return scan_; }
  Points points() const { return points_; }

  /// The candidates whose parameters are free in this window: its own, and the nearest that it covers.
  std::vector<std::size_t> members(std::span<const Candidate> candidates, std::size_t own) const;

  /// The best fit on a constant background, from each delay that is known.
  Fit first_fit(std::span<const Candidate> candidates, std::span<const std::size_t> members) const;

  /// From a first fit, the best of all. The background and the departures from the plain model can each stand
  /// in for the other, so they are chosen in turn.
  Fit refined(const Fit& first) const;

  /// Allows for spikes and jitter, and adds or drops Kerr shifts and steps where that lowers the criterion.
  Fit with_departures(Fit fit) const;

  /// Refines a model on a background of so many terms.
  Fit with_background(Model model, std::size_t terms, const Noise& noise = {}) const;

 private:
  /// A response that jumps is too far from a circle for small steps to lead there.
  Fit with_strong_kerr_shift(Fit linear) const;

  /// Adds terms to the background for as long as they lower the information criterion.
  Fit best_background(const Fit& constant) const;

  /// A distant peak is left to the background, since its delay is too uncertain to give its tail's phase.
  bool is_near_enough(const Mode& mode) const;

  const Scan& scan_;
  bool is_alone_;
  Points points_;
  bool is_whole_;
};

}  // namespace tlsim::fit
