#include "netlist/requests.hpp"

#include <algorithm>

namespace tlsim {
namespace {

double ratio_of(Grid::Spacing spacing) { return spacing == Grid::Spacing::decade ? 10 : 2; }

}  // namespace

double Grid::size() const {
  if (spacing == Spacing::automatic) return 0;
  if (low == high) return 1;
  if (spacing == Spacing::linear) return count;
  return 1 + std::floor(count * std::log(high / low) / std::log(ratio_of(spacing)) + 1e-7);
}

std::vector<double> Grid::frequencies() const {
  std::vector<double> f(static_cast<std::size_t>(size()), low);
  for (std::size_t point = 1; point < f.size(); ++point) {
    const auto k = static_cast<double>(point);
    f[point] = spacing == Spacing::linear ? low + (high - low) * k / (count - 1)
                                          : low * std::pow(ratio_of(spacing), k / count);
  }
  if (f.size() > 1 && f.back() > high * (1 - 1e-12)) f.back() = high;
  f.erase(std::unique(f.begin(), f.end(), std::greater_equal{}), f.end());
  return f;
}

}  // namespace tlsim
