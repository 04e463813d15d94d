#include "fields/thick/grid.hpp"

#include <algorithm>
#include <utility>

namespace tlsim::thick {
namespace {

constexpr double growth = 4.5;  // from one element to the next

/// By rising height, with each height once, and with the detail that its neighbours give it.
std::vector<Level> ordered(std::span<const Level> given, int refinement) {
  // What the first refinement leaves is mostly at a corner where a layer of low permittivity sharpens the
  // field.
  const double deepening = refinement == 0 ? 1 : 3 * std::pow(20.0, refinement - 1);
  std::vector<Level> levels;
  for (const Level& level : given) {
    std::vector<double> details;
    for (const Level& other : given)
      details.push_back(other.finest / deepening + std::abs(other.y - level.y));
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

std::vector<double> element_edges(std::span<const Level> levels, std::span<const Level> pattern) {
  std::vector<double> edges{levels[0].y};
  for (std::size_t k = 1; k < levels.size(); ++k) {
    const auto [from, to] = graded_range(pattern[k - 1], pattern[k]);
    const int count = static_cast<int>(std::ceil((to - from) / std::log(growth)));
    const Level &below = levels[k - 1], &above = levels[k];
    const auto [first, last] = graded_range(below, above);
    const double whole = above.y - below.y + below.finest + above.finest;
    for (int edge = 1; edge < count; ++edge) {
      const double xi = std::lerp(first, last, static_cast<double>(edge) / count);
      const double distance = whole / (1 + std::exp(std::abs(xi)));  // from the nearer level, for its digits
      edges.push_back(xi < 0 ? below.y + (distance - below.finest) : above.y - (distance - above.finest));
    }
    edges.push_back(above.y);
  }
  return edges;
}

/// P_n(x) and P_{n−1}(x).
std::pair<long double, long double> legendre_pair(std::size_t n, long double x) {
  long double last = x, before = 1;
  for (std::size_t k = 2; k <= n; ++k)
    before = std::exchange(last, ((2.0L * k - 1) * x * last - (k - 1.0L) * before) / k);
  return {last, before};
}

/// The Gauss–Lobatto points on [−1, 1], which are the zeros of (1 − x²) P_n′.
class Lobatto {
 public:
  explicit Lobatto(std::size_t n) : n_(n) {
    for (std::size_t k = 0; k <= n; ++k) {
      long double x = -std::cos(pi * static_cast<double>(k) / static_cast<double>(n));
      for (int step = 0; step < 10; ++step) {
        const auto [last, before] = legendre_pair(n, x);
        x -= (x * last - before) / ((n + 1) * last);
      }
      points_.push_back(x);
      values_.push_back(legendre_pair(n, x).first);
    }
  }

  long double weight(std::size_t at) const { return 2 / (n_ * (n_ + 1) * values_[at] * values_[at]); }
  /// At one point, of the polynomial that is 1 at another and 0 at the rest.
  long double slope(std::size_t at, std::size_t of) const {
    return values_[at] / (values_[of] * (points_[at] - points_[of]));
  }

 private:
  std::size_t n_;
  std::vector<long double> points_, values_;  // x, and P_n there
};

}  // namespace

double smooth_min(std::span<const double> values) {
  const double least = std::ranges::min(values);
  double sum = 0;
  for (const double value : values) sum += std::pow(least / value, 4);
  return least / std::sqrt(std::sqrt(sum));
}

Grid::Grid(const Elevation& own, const Elevation& like, int refinement) {
  const std::vector<Level> levels = ordered(own.levels, refinement);
  std::vector<Level> pattern = ordered(like.levels, refinement);
  if (pattern.size() != levels.size()) pattern = levels;

  // A half-space follows waves as short as the elements at its surface do.
  const auto most_at = [&](const Level& level) { return 6 * std::pow(3, refinement) / level.finest; };
  const auto rule_size = [&](End end, const Level& level) {
    const Wavenumbers range{std::pow(2.5, -refinement) / like.reach, most_at(level)};
    return end == End::half_space ? static_cast<Node>(HalfSpaceRule(like.strips, refinement).size_for(range))
                                  : 0;
  };
  const Node below = rule_size(own.bottom, pattern.front()), above = rule_size(own.top, pattern.back());
  nodes_ += below;
  add_elements(element_edges(levels, pattern), 3 + static_cast<std::size_t>(refinement), own);
  const HalfSpaceRule rule(own.strips, refinement);
  if (below > 0) add_half_space(rule, -infinity, edges_.front().second, 1, below, most_at(levels.front()));
  if (above > 0) add_half_space(rule, infinity, edges_.back().second, nodes_, above, most_at(levels.back()));
  nodes_ += above;
  for (Point& point : points_) point.weight *= own.top == End::mirror ? 2 : 1;
}

void Grid::add_elements(std::span<const double> edges, std::size_t degree, const Elevation& own) {
  const Lobatto rule(degree);
  edges_.emplace_back(edges[0], own.bottom == End::ground ? ground : nodes_++);
  for (std::size_t edge = 1; edge < edges.size(); ++edge) {
    std::vector<Node> nodes{edges_.back().second};
    while (nodes.size() < degree) nodes.push_back(nodes_++);
    nodes.push_back(edge + 1 == edges.size() && own.top == End::ground ? ground : nodes_++);
    edges_.emplace_back(edges[edge], nodes.back());
    const double half_height = (edges[edge] - edges[edge - 1]) / 2;
    for (std::size_t at = 0; at <= degree; ++at) {
      Point& point = points_.emplace_back(
          Point{edges[edge - 1] + half_height, nodes[at], rule.weight(at) * half_height});
      for (std::size_t of = 0; of <= degree; ++of)
        if (of != at) point.slope.push_back({nodes[of], rule.slope(at, of) / half_height});
    }
  }
}

void Grid::add_half_space(const HalfSpaceRule& rule, double y, Node surface, Node first, Node count,
                          double most) {
  const std::vector<HalfSpaceRule::Term> terms = rule.terms_after(most, -count);
  for (Node node = first; const auto& [s, weight] : terms)
    points_.push_back({y, node++, weight, {{surface, s}}});
  // The nodes beyond one end would follow the surface, and those beyond the other would stay at zero.
  constexpr std::ptrdiff_t tail = 12;
  double height = 0, stiffness = 0;
  for (const auto& [s, weight] : rule.terms_after(terms.front().s, tail)) height += weight;
  for (const auto& [s, weight] : rule.terms_after(terms.back().s, -tail)) stiffness += weight * s * s;
  points_.push_back({y, surface, height});
  points_.push_back({y, ground, 1 / stiffness, {{surface, stiffness}}});
}

Grid::Node Grid::node_at(double level) const {
  return std::ranges::min(edges_, {}, [&](const auto& edge) { return std::abs(edge.first - level); }).second;
}

}  // namespace tlsim::thick
