#pragma once

#include <algorithm>

#include "report/plots/scale.hpp"

namespace tlsim::plots {

/// The points that draw the same line as all of them, when x is cut into that many columns: the first,
/// lowest, highest and last in each. So a dip keeps its depth, however narrow it is. Gaps are kept too.
inline Curve thinned(const Curve& curve, const Scale& x, double columns) {
  Curve kept{curve.pen};
  const auto column_of = [&](std::size_t k) { return std::floor(x.fraction(curve.x[k]) * columns); };
  for (std::size_t first = 0, end = 0; first < curve.x.size(); first = end) {
    const double column = column_of(first);
    const bool in_gap = std::isnan(curve.y[first]);
    std::size_t lowest = first;
    std::size_t highest = first;
    for (end = first + 1; end < curve.x.size(); ++end) {
      if (column_of(end) != column || std::isnan(curve.y[end]) != in_gap) break;
      if (curve.y[end] < curve.y[lowest]) lowest = end;
      if (curve.y[end] > curve.y[highest]) highest = end;
    }
    const std::array chosen{first, std::min(lowest, highest), std::max(lowest, highest), end - 1};
    for (std::size_t k = 0; k < chosen.size(); ++k)
      if (k == 0 || chosen[k] != chosen[k - 1]) kept.add(curve.x[chosen[k]], curve.y[chosen[k]]);
  }
  return kept;
}

}  // namespace tlsim::plots
