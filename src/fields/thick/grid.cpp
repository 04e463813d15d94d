#include "fields/thick/grid.hpp"

#include <algorithm>
#include <utility>

namespace tlsim::thick {
namespace {

constexpr double growth = 4.5;  // from one element to the next

/// By rising height, with each height once, and with the detail that its neighbours give it.
std::vector<Level> ordered(std::span<const Level> given) {
  std::vector<Level> levels;
  for (const Level& level : given) {
    std::vector<double> details;
    for (const Level& other : given) details.push_back(other.finest + std::abs(other.y - level.y));
    levels.push_back({level.y, smooth_min(details)});
  }
  std::ranges::sort(levels, {}, &Level::y);
  const auto coincide = [](const Level& a, const Level& b) { return b.y - a.y < 1e-7 * a.finest; };
  levels.erase(std::unique(levels.begin(), levels.end(), coincide), levels.end());
  return levels;
}

/// Between two levels, the elements are equal in ξ = ln(distance from below/distance from above). Each
/// distance starts at that level's detail.
std::pair<double, double> graded_range(const Level& below, const Level& above) {
  const double height = above.y - below.y;
  return {std::log(below.finest / (height + above.finest)), std::log((height + below.finest) / above.finest)};
}

/// P_n(x) and P_{n−1}(x).
std::pair<long double, long double> legendre_pair(std::size_t n, long double x) {
  long double last = x, before = 1;
  for (std::size_t k = 2; k <= n; ++k)
    before = std::exchange(last, ((2.0L * k - 1) * x * last - (k - 1.0L) * before) / k);
  return {last, before};
}

}  // namespace

double smooth_min(std::span<const double> values) {
  const double least = std::ranges::min(values);
  double sum = 0;
  for (const double value : values) sum += std::pow(least / value, 4);
  return least / std::sqrt(std::sqrt(sum));
}

Grid::Grid(std::span<const Level> levels, std::span<const Level> like, std::size_t degree) : degree_(degree) {
  const std::vector<Level> own = ordered(levels);
  std::vector<Level> pattern = ordered(like);
  if (pattern.size() != own.size()) pattern = own;
  edges_.push_back(own[0].y);
  for (std::size_t k = 1; k < own.size(); ++k) {
    const auto [from, to] = graded_range(pattern[k - 1], pattern[k]);
    const int count = static_cast<int>(std::ceil((to - from) / std::log(growth)));
    const Level &below = own[k - 1], &above = own[k];
    const auto [first, last] = graded_range(below, above);
    const double whole = above.y - below.y + below.finest + above.finest;
    for (int edge = 1; edge < count; ++edge) {
      const double xi = std::lerp(first, last, static_cast<double>(edge) / count);
      const double distance = whole / (1 + std::exp(std::abs(xi)));  // from the nearer level, for its digits
      edges_.push_back(xi < 0 ? below.y + (distance - below.finest) : above.y - (distance - above.finest));
    }
    edges_.push_back(above.y);
  }
  prepare_polynomials();
}

void Grid::prepare_polynomials() {
  const std::size_t n = degree_;
  std::vector<long double> points, values;  // the zeros of (1 − x²) P_n′, and P_n there
  for (std::size_t k = 0; k <= n; ++k) {
    long double x = -std::cos(pi * static_cast<double>(k) / static_cast<double>(n));
    for (int step = 0; step < 10; ++step) {
      const auto [last, before] = legendre_pair(n, x);
      x -= (x * last - before) / ((n + 1) * last);
    }
    points.push_back(x);
    values.push_back(legendre_pair(n, x).first);
    weights_.push_back(2 / (n * (n + 1) * values[k] * values[k]));
  }
  slopes_.assign((n + 1) * (n + 1), 0);
  for (std::size_t at = 0; at <= n; ++at)
    for (std::size_t of = 0; of <= n; ++of) {
      if (of == at) continue;
      const long double entry = values[at] / (values[of] * (points[at] - points[of]));
      slopes_[at * (n + 1) + of] = entry;
      slopes_[at * (n + 1) + at] -= entry;
    }
}

std::size_t Grid::node_at(double level) const {
  const auto nearest = std::ranges::min_element(edges_, {}, [&](double y) { return std::abs(y - level); });
  return static_cast<std::size_t>(nearest - edges_.begin()) * degree_;
}

}  // namespace tlsim::thick
