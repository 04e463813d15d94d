#include "fields/layout/integrals/quadrature.hpp"

#include <array>

#include "fields/layout/kernels/polynomials.hpp"
#include "fields/layout/plane.hpp"

namespace tlsim::layout {
namespace {

/// P_0(x), P_1(x), …
void legendre_values(double x, std::span<double> values) {
  for (std::size_t k = 0; k < values.size(); ++k) {
    const auto n = static_cast<double>(k);
    values[k] = k == 0 ? 1 : k == 1 ? x : ((2 * n - 1) * x * values[k - 1] - (n - 1) * values[k - 2]) / n;
  }
}

/// By Newton's method on the zeros of P_n.
Rule gauss_on_unit_interval(std::size_t count) {
  Rule rule;
  const auto n = static_cast<double>(count);
  std::vector<double> p(count + 1);
  for (std::size_t k = 0; k < count; ++k) {
    double x = -std::cos(pi * (static_cast<double>(k) + 0.75) / (n + 0.5)), slope = 1;
    for (int pass = 0; pass < 5; ++pass) {
      legendre_values(x, p);
      slope = n * (p[count - 1] - x * p[count]) / (1 - x * x);
      x -= p[count] / slope;
    }
    rule.nodes.push_back((1 + x) / 2);
    rule.weights.push_back(1 / ((1 - x * x) * slope * slope));
  }
  return rule;
}

struct RuleTable {
  /// Gauss's rules after a substitution, which returns its value and its slope.
  explicit RuleTable(std::pair<double, double> (*substitute)(double)) {
    for (std::size_t count = 1; count <= most_rule_points; ++count) {
      Rule& rule = rules[count] = gauss_on_unit_interval(count);
      for (std::size_t k = 0; k < count; ++k) {
        const auto [node, slope] = substitute(rule.nodes[k]);
        rule.weights[k] *= slope;
        rule.nodes[k] = node;
      }
      views[count] = rule.plain();
    }
  }

  std::array<Rule, most_rule_points + 1> rules;
  std::array<PlainRule, most_rule_points + 1> views{};
};

std::size_t in_whole_lanes(std::size_t count) { return (count + lane_count - 1) / lane_count * lane_count; }

/// Rules on [0, 1] with their weights times some polynomials. `place` gives the coordinate of a node.
struct MomentRuleTable {
  MomentRuleTable(std::span<const PlainRule> rules, double (*place)(double),
                  void (*polynomials)(double node, double weight, double* values)) {
    for (std::size_t count = 1; count < rules.size(); ++count) {
      Rule& rule = stored[count];
      rule.weights.resize(count * most_moments);
      for (std::size_t k = 0; k < count; ++k) {
        rule.nodes.push_back(place(rules[count].nodes[k]));
        polynomials(rules[count].nodes[k], rules[count].weights[k], &rule.weights[k * most_moments]);
      }
      views[count] = {count, rule.nodes.data(), rule.weights.data()};
    }
  }

  std::array<Rule, most_rule_points + 1> stored;
  std::array<MomentRule, most_rule_points + 1> views{};
};

class Grader {
 public:
  Grader(std::span<const Complex> singularities, double degree_of_polynomial, double tolerance)
      : singularities_(singularities), degree_(degree_of_polynomial), tolerance_(tolerance) {}

  void add_panels(double from, double to, Rule& rule, int depth = 0) const {
    constexpr double ratio = 0.15;  // of a panel at a singularity to the one that it is cut from
    const auto [points, worst] = points_for(from, to);
    if (points > 7 && depth < 12) {
      const double place = std::clamp((worst - from) / (to - from), ratio, 1 - ratio);
      const double split = std::lerp(from, to, place);
      const double divided =
          std::ceil(points_for(from, split).first) + std::ceil(points_for(split, to).first);
      if (divided < points + 1 || points > 20) {
        add_panels(from, split, rule, depth + 1);
        add_panels(split, to, rule, depth + 1);
        return;
      }
    }
    rule.add_gauss(std::min(most_rule_points, static_cast<std::size_t>(std::ceil(points))), from, to);
  }

 private:
  /// With n points the error falls as ρ^(−2n), where ρ belongs to the ellipse through the singularity that
  /// has its foci at the panel's ends. Also returns where the worst singularity lies.
  std::pair<double, double> points_for(double from, double to) const {
    double reach = infinity, worst = 0;
    for (const Complex z : singularities_)
      if (const double sum = (length(z - from) + length(z - to)) / (to - from); sum < reach) {
        reach = sum;
        worst = z.real();
      }
    const double for_singularity =
        std::log((to - from) / 2 / tolerance_) / (2 * std::acosh(std::max(reach, 1 + 1e-9)));
    const double for_polynomial = (degree_ + 1) / 2 * (std::acos(from) - std::acos(to)) / pi;
    return {std::max(1.2 * for_polynomial + 0.8, 0.6 * for_polynomial + for_singularity), worst};
  }

  std::span<const Complex> singularities_;
  double degree_;
  double tolerance_;
};

}  // namespace

void Rule::add_gauss(std::size_t count, double from, double to) {
  const PlainRule rule = gauss_rules()[count];
  for (std::size_t k = 0; k < count; ++k) {
    nodes.push_back(from + (to - from) * rule.nodes[k]);
    weights.push_back((to - from) * rule.weights[k]);
  }
}

PlainRule Rule::plain() {
  const std::size_t count = nodes.size();
  nodes.resize(in_whole_lanes(count), nodes.back());
  weights.resize(in_whole_lanes(count), 0);
  return {count, nodes.data(), weights.data()};
}

std::span<const PlainRule> gauss_rules() {
  static const RuleTable table([](double u) { return std::pair(u, 1.0); });
  return table.views;
}

std::span<const PlainRule> even_rules() {
  static std::array<Rule, most_rule_points / 2 + 1> rules;
  static const auto views = [] {
    std::array<PlainRule, rules.size()> all{};
    for (std::size_t count = 1; count < all.size(); ++count) {
      const PlainRule whole = gauss_rules()[2 * count];
      for (std::size_t k = 0; k < count; ++k) {
        rules[count].nodes.push_back(1 - 2 * whole.nodes[k]);
        rules[count].weights.push_back(2 * whole.weights[k]);
      }
      all[count] = rules[count].plain();
    }
    return all;
  }();
  return views;
}

std::span<const PlainRule> clustered_rules() {
  static const RuleTable table([](double u) { return std::pair(u * u * u, 3 * u * u); });
  return table.views;
}

std::span<const PlainRule> twice_clustered_rules() {
  static const RuleTable table([](double u) {
    return std::pair(u * u * u * (10 - 15 * u + 6 * u * u), 30 * u * u * (1 - u) * (1 - u));
  });
  return table.views;
}

const double* legendre_coefficients() {
  static constexpr auto table = [] {
    std::array<double, most_moments * most_moments> c{};
    c[0] = c[most_moments + 1] = 1;
    for (std::size_t k = 2; k < most_moments; ++k)
      for (std::size_t l = 0; l <= k; ++l) {
        const auto n = static_cast<double>(k);
        const double shifted = l > 0 ? c[(k - 1) * most_moments + l - 1] : 0;
        c[k * most_moments + l] = ((2 * n - 1) * shifted - (n - 1) * c[(k - 2) * most_moments + l]) / n;
      }
    return c;
  }();
  return table.data();
}

MomentRule moment_rule(Direction direction, std::size_t points) {
  static constexpr auto square = [](double t) { return t * t; };
  static constexpr auto across = [](double t, double weight, double* values) {
    polynomials_across(t, weight, most_moments, values);
  };
  static const std::array tables{MomentRuleTable(
                                     gauss_rules(), [](double u) { return 2 * u - 1; },
                                     [](double u, double weight, double* values) {
                                       polynomials_along(2 * u - 1, 2 * weight, most_moments, values);
                                     }),
                                 MomentRuleTable(gauss_rules(), square, across),
                                 MomentRuleTable(even_rules(), square, across),
                                 MomentRuleTable(
                                     gauss_rules(), [](double g) { return g; },
                                     [](double g, double weight, double* values) {
                                       polynomials_along(2 * g - 1, weight, most_moments, values);
                                     })};
  return tables[static_cast<std::size_t>(direction)].views[points];
}

Rule graded_rule(std::span<const Complex> singularities, double degree_of_polynomial, double tolerance) {
  Rule rule;
  rule.nodes.reserve(2 * most_rule_points);
  rule.weights.reserve(2 * most_rule_points);
  Grader(singularities, degree_of_polynomial, tolerance).add_panels(-1, 1, rule);
  return rule;
}

const Kernels& kernels() {
  return *simd::dispatch([](auto set) { return &kernels(set); });
}

}  // namespace tlsim::layout
