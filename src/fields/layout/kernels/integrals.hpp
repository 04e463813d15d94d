#pragma once

// The moments ∫∫ f_i(ξ, t) f_k(ξ′, t′) / R between two cells, where f = P_a(ξ) Q_b(t)/√(1 + κ²ξ²).
//
// On an arc z(ξ) = middle + half (ξ + jκ)/(1 + jκξ), and with d = z − middle for the observer,
//
//   R √(1 + κ²ξ²) = |half − jκd| |ξ − ζ|,      ζ = (d − jκ half)/(half − jκd)
//
// so the integral along each line of the source is ∫ ξ^k/|ξ − ζ| dξ, which has a recurrence in k. An image at
// some depth adds depth² (1 + κ²ξ²) under the root, which only moves ζ.

#include <xsimd/xsimd.hpp>

#include "fields/layout/kernels/polynomials.hpp"

namespace tlsim::layout {

template <class Architecture>
struct Integrals {
  using Real = xsimd::batch<double, Architecture>;
  using Size = std::size_t;
  static constexpr Size width = Real::size;
  static constexpr Size most_squared = most_moments * most_moments;

  struct Vector {
    Real x, y;
  };
  struct Line {
    Vector middle, half;
    Real bulge;
  };
  struct Point {
    Vector z;
    Real weight;  ///< 1/√(1 + κ²ξ²)
  };

  static Real dot(Vector a, Vector b) { return a.x * b.x + a.y * b.y; }
  static Real cross(Vector a, Vector b) { return a.x * b.y - a.y * b.x; }

  static Line line_at(const PlainCell& cell, Real g) {
    const auto value = [&](Size k) { return cell.edge[k] + g * (cell.axis[k] - cell.edge[k]); };
    return {{value(0), value(1)}, {value(2), value(3)}, value(4)};
  }

  static Point point_at(const PlainCell& cell, Real xi, Real g) {
    const auto [middle, half, k] = line_at(cell, g);
    if (cell.edge[4] == 0 && cell.axis[4] == 0)
      return {{middle.x + half.x * xi, middle.y + half.y * xi}, Real(1.0)};
    const Real inverse = 1.0 / (1.0 + k * k * xi * xi);
    const Real along = xi * (1.0 + k * k) * inverse, beside = k * (1.0 - xi * xi) * inverse;
    return {{middle.x + half.x * along - half.y * beside, middle.y + half.y * along + half.x * beside},
            xsimd::sqrt(inverse)};
  }

  /// ∫ ξ^k/√(1 + κ²ξ²) dξ over [−1, 1] times the image's kernel, for k < count.
  [[gnu::flatten]] static void line_integrals(const Line& line, Vector z, Image image, Size count,
                                              Real* integrals) {
    const Vector d{z.x - line.middle.x, z.y - line.middle.y};
    const Vector numerator{d.x + line.bulge * line.half.y, d.y - line.bulge * line.half.x};
    const Vector denominator{line.half.x + line.bulge * d.y, line.half.y - line.bulge * d.x};
    Real top = dot(numerator, numerator), bottom = dot(denominator, denominator);
    Real aside = cross(denominator, numerator) * cross(denominator, numerator);  // top · bottom − product²
    if (const double depth2 = image.depth * image.depth; depth2 > 0) {
      const Real curved = depth2 * line.bulge * line.bulge;
      top += depth2;
      aside += depth2 * bottom + curved * top;
      bottom += curved;
    }
    const Real product = dot(numerator, denominator);
    const auto is_far = top > 16.0 * bottom;  // there the recurrence would lose too many digits
    const Real root = 1.0 / xsimd::sqrt(xsimd::select(is_far, top, bottom));
    const Real scale = image.weight * root, inverse = root * root;
    const bool all_far = xsimd::all(is_far);
    if (!all_far) {
      const Real alpha = product * inverse;
      const Real beta2 = aside * inverse * inverse + 1e-40, square = top * inverse, a = xsimd::abs(alpha);
      const Real to_start = xsimd::sqrt((alpha + 1.0) * (alpha + 1.0) + beta2);
      const Real to_end = xsimd::sqrt((alpha - 1.0) * (alpha - 1.0) + beta2);
      const Real farther = xsimd::max(to_start, to_end) + a + 1.0;
      const Real nearer = xsimd::min(to_start, to_end) + xsimd::abs(a - 1.0);
      const auto beside = a < Real(1.0);
      integrals[0] = scale * xsimd::log(xsimd::select(beside, farther * nearer, farther) /
                                        xsimd::select(beside, beta2, nearer));
      const Real ends[2] = {scale * (to_end + to_start), scale * (to_end - to_start)};
      integrals[1] = ends[1] + alpha * integrals[0];
#pragma GCC unroll 16
      for (Size k = 2; k < most_moments; ++k) {
        if (k >= count) break;
        const double part = 1 / static_cast<double>(k);
        integrals[k] = part * ends[k % 2] + (2 - part) * alpha * integrals[k - 1] -
                       (1 - part) * square * integrals[k - 2];
      }
      if (!xsimd::any(is_far)) return;
    }
    // 1/|ξ − ζ| = Σ P_l(cos arg ζ) ξ^l/|ζ|^(l+1)
    constexpr Size terms = 8;
    const Real cosine = product * inverse, ratio2 = bottom * inverse;
    Real series[terms] = {scale, scale * cosine};
#pragma GCC unroll 8
    for (Size l = 2; l < terms; ++l) {
      const double part = 1 / static_cast<double>(l);
      series[l] = (2 - part) * cosine * series[l - 1] - (1 - part) * ratio2 * series[l - 2];
    }
#pragma GCC unroll 16
    for (Size k = 0; k < most_moments; ++k) {
      if (k >= count) break;
      Real sum(0.0);
#pragma GCC unroll 4
      for (Size l = k % 2; l < terms; l += 2) sum += series[l] * (2 / static_cast<double>(k + l + 1));
      integrals[k] = all_far ? sum : xsimd::select(is_far, sum, integrals[k]);
    }
  }

  /// The complex t nearest to [0, 1] at which the integral along a line is singular.
  struct Singularity {
    Real real_part;
    Real reach;  ///< |t| + |t − 1|
  };

  static Singularity singularity(const NearPair& pair, Vector z) {
    const PlainCell& cell = pair.source;
    Singularity nearest{Real(0.0), Real(1e30)};
    const auto consider = [&](Real g_real, Real g_size) {
      const Real real_part = xsimd::sqrt(xsimd::max(Real(0.0), 0.5 * (g_size + g_real)));
      const Real reach =
          xsimd::sqrt(g_size) + xsimd::sqrt(xsimd::max(Real(0.0), g_size - 2.0 * real_part + 1.0));
      nearest = {xsimd::select(reach < nearest.reach, real_part, nearest.real_part),
                 xsimd::min(reach, nearest.reach)};
    };
    const double lift = pair.height / pair.source_width;
    Real beyond[2];
    Vector feet[2];
    for (Size side = 0; side < 2; ++side) {
      const double xi = side == 0 ? -1 : 1;
      const double x = cell.edge[0] + xi * cell.edge[2], y = cell.edge[1] + xi * cell.edge[3];
      const double dx = cell.axis[0] + xi * cell.axis[2] - x, dy = cell.axis[1] + xi * cell.axis[3] - y;
      if (const double square = dx * dx + dy * dy; square > 1e-12 * pair.source_width * pair.source_width) {
        const Vector d{z.x - x, z.y - y};
        consider((d.x * dx + d.y * dy) * (1 / square),
                 xsimd::sqrt((dot(d, d) + pair.height * pair.height) * (1 / square)));
      }
      const double* arc = side == 0 ? cell.edge : cell.axis;
      const bool is_point = arc[2] == 0 && arc[3] == 0;
      if (is_point && lift == 0) continue;
      const Vector d{z.x - arc[0], z.y - arc[1]};
      const Vector numerator{d.x + arc[4] * arc[3], d.y - arc[4] * arc[2]};
      const Vector denominator{arc[2] + arc[4] * d.y, arc[3] - arc[4] * d.x};
      const Real alpha = dot(numerator, denominator) / (dot(denominator, denominator) + 1e-60);
      feet[side] = point_at(cell, xsimd::clip(alpha, Real(-1.0), Real(1.0)), Real(side == 0 ? 0.0 : 1.0)).z;
      const Vector offset{z.x - feet[side].x, z.y - feet[side].y};
      beyond[side] = xsimd::sqrt(dot(offset, offset)) * (1 / pair.source_width);
      const Real g = side == 0 ? -beyond[0] : 1.0 + beyond[1];
      if (!is_point) consider(g, xsimd::sqrt(g * g + lift * lift));
    }
    if (lift > 0) {  // The point may lie over the cell, between its feet on the edge and on the axis.
      const Vector across{feet[1].x - feet[0].x, feet[1].y - feet[0].y};
      const Real sum = beyond[0] + beyond[1], g = beyond[0] / sum;
      const Real detour = xsimd::max(
          Real(0.0), sum * sum - dot(across, across) * (1 / (pair.source_width * pair.source_width)));
      consider(g, xsimd::sqrt(g * g + lift * lift + 0.25 * detour));
    }
    return nearest;
  }

  /// In a sheared cell the lines pass close to a point up to three times: with either end, and broadside.
  struct Passings {
    Real t[4];  ///< rising, and then 1
  };

  static Passings passings(const PlainCell& cell, Vector z) {
    Real at_ends[2];
    for (Size side = 0; side < 2; ++side) {
      const double xi = side == 0 ? -1 : 1;
      const double x = cell.edge[0] + xi * cell.edge[2], y = cell.edge[1] + xi * cell.edge[3];
      const double dx = cell.axis[0] + xi * cell.axis[2] - x, dy = cell.axis[1] + xi * cell.axis[3] - y;
      const Real g = ((z.x - x) * dx + (z.y - y) * dy) * (1 / (dx * dx + dy * dy + 1e-60));
      at_ends[side] = xsimd::sqrt(xsimd::clip(g, Real(0.0), Real(1.0)));
    }
    const auto side_of = [&](Real t) {
      const Line line = line_at(cell, t * t);
      const Vector d{z.x - line.middle.x, z.y - line.middle.y};
      return cross({line.half.x + line.bulge * d.y, line.half.y - line.bulge * d.x},
                   {d.x + line.bulge * line.half.y, d.y - line.bulge * line.half.x});
    };
    Real broadside(0.5);
    double step = 0.25;
    for (int pass = 0; pass < 20; ++pass, step /= 2)  // by bisection
      broadside += xsimd::select(side_of(broadside) > Real(0.0), Real(step), Real(-step));
    const Real low = xsimd::min(at_ends[0], at_ends[1]), high = xsimd::max(at_ends[0], at_ends[1]);
    return {{xsimd::min(low, broadside), xsimd::clip(broadside, low, high), xsimd::max(high, broadside),
             Real(1.0)}};
  }

  /// The potentials at z of the source's moments, with powers of ξ in place of P_a(ξ).
  static void potentials(const NearPair& pair, Vector z, double own_t, Real* result) {
    const Size along = pair.source_orders.along, across = pair.source_orders.across;
    Real integrals[4 * most_rule_points][most_moments], polynomials[4 * most_rule_points][most_moments];
    Size count = 0;
    const auto add_panel = [&](const PlainRule& rule, Real start, Real span) {
      for (Size q = 0; q < rule.count; ++q, ++count) {
        const Real t = start + span * rule.nodes[q];
        const Line line = line_at(pair.source, t * t);
        for (Size n = 0; n < pair.kernel.count; ++n) {
          Real more[most_moments];
          line_integrals(line, z, pair.kernel.images[n], along, n == 0 ? integrals[count] : more);
          for (Size a = 0; a < along && n > 0; ++a) integrals[count][a] += more[a];
        }
        polynomials_across(t, xsimd::abs(span) * rule.weights[q], across, polynomials[count]);
      }
    };
    const bool is_smooth = pair.fewest_points == pair.most_points;
    const Singularity nearest = is_smooth      ? Singularity{Real(0.0), Real(1e30)}
                                : pair.is_self ? Singularity{Real(own_t), Real(1.0)}
                                               : singularity(pair, z);
    Size points = pair.fewest_points;
    while (points <= pair.most_points && xsimd::any(nearest.reach < Real(pair.least_reach[points]))) ++points;
    if (points <= pair.most_points) {
      add_panel(pair.gauss[points], Real(0.0), Real(1.0));
    } else if (pair.sheared.count > 0) {
      Real start(0.0);
      for (const Real end : passings(pair.source, z).t) {
        if (xsimd::any(end > start + 1e-9)) add_panel(pair.sheared, start, end - start);
        start = end;
      }
    } else {
      const Real split = xsimd::min(nearest.real_part, Real(1.0));
      if (xsimd::any(split > Real(0.0))) add_panel(pair.clustered, split, -split);
      if (xsimd::any(split < Real(1.0))) add_panel(pair.clustered, split, 1.0 - split);
    }
    for (Size a = 0; a < along; ++a)
      for (Size b = 0; b < across; ++b) {
        Real sum(0.0);
        for (Size q = 0; q < count; ++q) sum += integrals[q][a] * polynomials[q][b];
        result[a * across + b] = sum;
      }
  }

  static void integrate_near(const NearPair& pair) {
    const Size along = pair.observer_orders.along, across = pair.observer_orders.across;
    const Size source_across = pair.source_orders.across, sources = pair.source_orders.along * source_across;
    for (Size k = 0; k < sources * along * across; ++k) pair.result[k] = 0;
    // The lanes hold points along the observer.
    for (Size first = 0; first < pair.along.count; first += width) {
      const Real xi = Real::load_unaligned(pair.along.nodes + first);
      Real sums[most_moments][most_squared], potential[most_squared], weights[most_moments];
      for (Size q = 0; q < pair.across.count; ++q) {
        const double t = pair.across.nodes[q];
        const Point point = point_at(pair.observer, xi, Real(t * t));
        potentials(pair, point.z, t, potential);
        polynomials_across(Real(t), point.weight * pair.across.weights[q], across, weights);
        for (Size b = 0; b < across; ++b)
          for (Size m = 0; m < sources; ++m)
            sums[b][m] = (q == 0 ? Real(0.0) : sums[b][m]) + weights[b] * potential[m];
      }
      polynomials_along(xi, Real::load_unaligned(pair.along.weights + first), along, weights);
      alignas(64) double by_point[width][most_moments] = {};
      for (Size a = 0; a < along; ++a) {
        alignas(64) double values[width];
        weights[a].store_aligned(values);
        for (Size lane = 0; lane < width; ++lane) by_point[lane][a] = values[lane];
      }
      for (Size b = 0; b < across; ++b)
        for (Size c = 0; c < pair.source_orders.along; ++c)
          for (Size d = 0; d < source_across; ++d) {
            Real moment(0.0);
            for (Size l = c % 2; l <= c; l += 2)
              moment += pair.legendre[c * most_moments + l] * sums[b][l * source_across + d];
            alignas(64) double values[width], totals[most_moments];
            moment.store_aligned(values);
            for (Size a = 0; a < along; a += width) {
              Real total(0.0);
#pragma GCC unroll 8
              for (Size lane = 0; lane < width; ++lane)
                total += values[lane] * Real::load_aligned(by_point[lane] + a);
              total.store_aligned(totals + a);
            }
            double* result = pair.result + (c * source_across + d) * along * across + b;
            for (Size a = 0; a < along; ++a) result[a * across] += totals[a];
          }
    }
  }
};

}  // namespace tlsim::layout
