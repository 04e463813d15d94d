#include "fields/layout/integrals/truncation.hpp"

#include "fields/layout/integrals/quadrature.hpp"
#include "fields/layout/kernels/polynomials.hpp"

namespace tlsim::layout {
namespace {

/// The fields in a box cancel more than those on one cell, so it may miss only this much less.
constexpr double precision_of_boxes = 100;

/// Such a kernel falls more slowly than 1/R, so that far cells count for more against near ones.
bool is_flat(const GreenMatrix& matrix) {
  return std::ranges::any_of(
      matrix, [](const Green& green) { return green.shallow.size() > 1 || green.logarithm != 0; });
}

/// The least m ≥ 1 with ρ^m ≥ ratio, up to `most`.
int terms_for(double rho, double ratio, int most = 4 * most_rule_points) {
  int terms = 1;
  for (double power = rho; power < ratio && terms < most; power *= rho) ++terms;
  return terms;
}

/// ρ for a singularity that lies so far beside the middle of [−1, 1], and for one on its line.
double rate_beside(double way) { return way + std::sqrt(way * way + 1); }
double rate_beyond(double place) { return place + std::sqrt(place * place - 1); }

/// ρ along a cell, and across it in g and in t. A bulge, and its change across the cell, each bring a
/// singularity of their own.
struct CellRates {
  CellRates(const MeasuredCell& cell, double distance)
      : along(rate_beside(distance / (cell.half_length + cell.bulge * distance))) {
    if (cell.is_edge()) return;
    const double warp = std::abs(cell.shape.axis.bulge - cell.shape.edge.bulge);
    in_g = rate_beside(2 * distance / (cell.width + warp * distance));
    in_t = rate_beyond(2 * std::sqrt(1 + distance / cell.width) - 1);
  }

  Orders points_for(Orders moments, double ratio) const {
    const auto points = [&](double rate, int count) {
      return static_cast<std::uint8_t>(std::max(count, (terms_for(rate, ratio) + count + 1) / 2));
    };
    return {points(along, moments.along),
            points(moments.across <= even_moments ? in_g : in_t, moments.across)};
  }

  double along, in_g = infinity, in_t = infinity;
};

/// `count_across(a, ratio)` gives the moments across that remain for a row.
Staircase staircase_of(double rate_along, double ratio, int most, auto count_across) {
  Staircase moments{
      static_cast<std::uint8_t>(std::min(std::max(terms_for(rate_along, ratio, most), 2), most))};
  for (int a = 0; a < moments.along; ++a, ratio /= rate_along)
    moments.across[a] = static_cast<std::uint8_t>(count_across(a, ratio));
  return moments;
}

}  // namespace

ProductRule CellPlan::rule() const {
  const std::size_t across = std::min<std::size_t>(points.across, most_moments),
                    along = std::min({std::size_t{points.along}, most_rule_points, most_far_points / across});
  const Direction direction = cell->is_box                        ? Direction::across_box
                              : moments.across[0] <= even_moments ? Direction::across_evenly
                                                                  : Direction::across;
  ProductRule rule{&cell->plain, moment_rule(Direction::along, along), moment_rule(direction, across),
                   moments};
  rule.moments.along = std::min(moments.along, static_cast<std::uint8_t>(along));
  return rule;
}

PlainRule CellPlan::rule_across() const {
  const std::span<const PlainRule> rules = moments.across[0] <= even_moments ? even_rules() : gauss_rules();
  return rules[std::min<std::size_t>(points.across, rules.size() - 1)];
}

Truncation::Truncation(std::span<const GreenMatrix> greens, double tolerance)
    : tolerance_((std::ranges::any_of(greens, is_flat) ? 0.03 : 1) * std::min(tolerance, default_tolerance)),
      least_box_rate_(std::pow(precision_of_boxes / tolerance_, 1.0 / box_order)) {
  for (const GreenMatrix& matrix : greens)
    if (matrix.size() > 1 && !matrix[1].deep.empty())
      between_faces_ =
          std::min(between_faces_, matrix[1].shallow.empty() ? matrix[1].depth : matrix[1].shallow[0].depth);
}

CellPlan Truncation::plan(const MeasuredCell& cell, Orders available, double distance,
                          double strength) const {
  if (cell.is_box)
    return box_plan(cell, {rate_beside(distance / cell.half_length), rate_beside(2 * distance / cell.width)});
  constexpr int even = even_moments, turned = turned_moments;
  const CellRates rates(cell, distance);
  CellPlan side{&cell, {}, {}};
  side.moments = staircase_of(rates.along, strength / tolerance_, available.along, [&](int a, double rest) {
    const int in_g = std::max(terms_for(rates.in_g, rest, even + 1), a < 2 ? 2 : 1);
    return std::min<int>(
        available.across,
        in_g <= even ? in_g : std::max(turned, terms_for(rates.in_t, rest, available.across)));
  });
  side.points = rates.points_for(side.orders(), strength / tolerance_);
  return side;
}

Orders Truncation::points_for(const CellPlan& side, double distance, double strength) const {
  return side.cell->is_box ? side.points
                           : CellRates(*side.cell, distance).points_for(side.orders(), strength / tolerance_);
}

std::array<double, 2> Truncation::rates_of(const MeasuredCell& box, const MeasuredCell& other) const {
  const double height = box.face == other.face ? 0 : between_faces_;
  const auto rate = [&](double side, double beyond, double aside) {
    const double beside = length({aside, height});
    return beyond > 0 ? rate_beyond((length({side + beyond, beside}) + length({beyond, beside})) / side)
                      : rate_beside(2 * beside / side);
  };
  const Complex size = box.bounds.size(), apart = separation(box.bounds, other.bounds);
  return {rate(size.real(), apart.real(), apart.imag()), rate(size.imag(), apart.imag(), apart.real())};
}

CellPlan Truncation::box_plan(const MeasuredCell& box, std::array<double, 2> rates) const {
  const Staircase moments = staircase_of(
      rates[0], precision_of_boxes / tolerance_, box_order,
      [&](int a, double rest) { return std::max(terms_for(rates[1], rest, box_order - a), a < 2 ? 2 : 1); });
  return {&box, moments, {moments.along, moments.across[0]}};
}

double Truncation::distance(const MeasuredCell& a, const MeasuredCell& b) const {
  return length({distance_between(a, b), a.face == b.face ? 0 : between_faces_});
}

double Truncation::strength(const MeasuredCell& a, const MeasuredCell& b, double distance) {
  if (a.is_box || b.is_box) return 1;
  const double size = a.half_length + a.width + b.half_length + b.width;
  return (a.is_edge() && b.is_edge() ? precision_of_edges : 1) * size / (size + distance);
}

PairPlan Truncation::plan(const MeasuredCell& first, Orders first_orders, const MeasuredCell& second,
                          Orders second_orders) const {
  const double apart = distance(first, second);
  const auto side = [&](const MeasuredCell& node, Orders available, const MeasuredCell& other) {
    return node.is_box ? box_plan(node, rates_of(node, other))
                       : plan(node, available, apart, strength(node, other, apart));
  };
  return {{side(first, first_orders, second), side(second, second_orders, first)}, apart};
}

bool Truncation::resolves(const MeasuredCell& node, const MeasuredCell& other) const {
  if (node.is_box) return std::ranges::min(rates_of(node, other)) >= least_box_rate_;
  const Orders highest{most_along, static_cast<std::uint8_t>(node.is_edge() ? 1 : most_moments - 1)};
  return plan(node, highest, distance(node, other), 1).is_smooth();
}

}  // namespace tlsim::layout
