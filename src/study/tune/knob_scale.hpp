#pragma once

#include <algorithm>
#include <cmath>

#include "netlist/requests.hpp"

namespace tlsim {

/// Maps a parameter to a variable of order one that starts at zero. The map is logarithmic, so that a length
/// stays positive, unless the bounds or a start of zero allow both signs.
class KnobScale {
 public:
  /// `unit` is only used for a knob without bounds that starts at zero.
  explicit KnobScale(TuneRequest::Knob of, double unit = 1) : knob(std::move(of)) {
    const bool bounded = std::isfinite(knob.low);
    start_ = std::clamp(knob.start, knob.low, knob.high);
    if (start_ == 0 || (bounded && knob.low < 0 && knob.high > 0)) {
      unit_ = bounded ? knob.high - knob.low : unit;
      low = bounded ? (knob.low - start_) / unit_ : -infinity;
      high = bounded ? (knob.high - start_) / unit_ : infinity;
    } else if (bounded) {
      const auto [least, most] = std::minmax({knob.low / start_, knob.high / start_});
      low = least > 0 ? std::log(least) : -widest;
      high = std::log(most);
    }
  }

  double value(double variable) const {
    return std::clamp(unit_ != 0 ? start_ + unit_ * variable : start_ * std::exp(variable), knob.low,
                      knob.high);
  }

  static constexpr double widest = 14;  // a factor of a million
  TuneRequest::Knob knob;
  double low = -widest;
  double high = widest;

 private:
  double start_ = 0;
  double unit_ = 0;  // zero on the logarithmic scale
};

}  // namespace tlsim
