#pragma once

// The moments of functions that are smooth on a cell, by products of Gauss's rules.

#include <bit>

#include "fields/layout/kernels/integrals.hpp"

namespace tlsim::layout {

template <class Architecture>
struct SmoothIntegrals {
  using Geometry = Integrals<Architecture>;
  using Real = typename Geometry::Real;
  using Size = std::size_t;
  static constexpr Size width = Real::size;

  /// A rule's points, as [along][across]. The last is repeated up to a whole register.
  struct Points {
    explicit Points(const ProductRule& rule) {
      for (Size i = 0; i < rule.along.count; ++i)
        for (Size l = 0; l < rule.across.count; ++l, ++count) {
          x[count] = rule.along.nodes[i];
          y[count] = rule.across.nodes[l];
        }
      Real(x[count - 1]).store_unaligned(x + count);
      Real(y[count - 1]).store_unaligned(y + count);
      for (Size k = 0; k < count; k += width) {
        const auto point =
            Geometry::point_at(*rule.cell, Real::load_aligned(x + k), Real::load_aligned(y + k));
        point.z.x.store_aligned(x + k);
        point.z.y.store_aligned(y + k);
        point.weight.store_aligned(weight + k);
      }
    }

    alignas(64) double x[most_far_points + lane_count], y[most_far_points + lane_count],
        weight[most_far_points];
    Size count = 0;
  };

  /// Calls store(moment, its value), from the values at the points. Returns the count of moments.
  [[gnu::always_inline]] static Size to_moments(const ProductRule& rule, const Real* values, auto store) {
    constexpr Size group = 4;
    Real across[most_rule_points][most_moments];
    for (Size i = 0; i < rule.along.count; ++i, values += rule.across.count)
      for (Size b = 0; b < rule.moments.across[0]; b += group) {
        Real sums[group] = {Real(0.0), Real(0.0), Real(0.0), Real(0.0)};
        for (Size l = 0; l < rule.across.count; ++l) {
#pragma GCC unroll 4
          for (Size k = 0; k < group; ++k)
            sums[k] += rule.across.weights[l * most_moments + b + k] * values[l];
        }
#pragma GCC unroll 4
        for (Size k = 0; k < group; ++k) across[i][b + k] = sums[k];
      }
    Size count = 0;
    for (Size a = 0; a < rule.moments.along; count += rule.moments.across[a++])
      for (Size b = 0; b < rule.moments.across[a]; b += group) {
        Real sums[group] = {Real(0.0), Real(0.0), Real(0.0), Real(0.0)};
        for (Size i = 0; i < rule.along.count; ++i) {
#pragma GCC unroll 4
          for (Size k = 0; k < group; ++k)
            sums[k] += rule.along.weights[i * most_moments + a] * across[i][b + k];
        }
        // What spills past a row is overwritten by the next.
#pragma GCC unroll 4
        for (Size k = 0; k < group; ++k) store(count + b + k, sums[k]);
      }
    return count;
  }

  /// Some functions at a rule's points, as [function][point].
  struct alignas(64) Samples {
    double values[most_far_points + lane_count][most_far_points];
  };

  /// Writes their moments, as [moment][function].
  static void write_moments(const ProductRule& rule, const Points& points, const Samples& samples,
                            Size functions, double* result) {
    // The last functions come first, since a row's last register spills into the next row.
    for (Size first = (functions - 1) / width * width + width; first > 0;) {
      first -= width;
      alignas(64) double turned[most_far_points][width];
      for (Size lane = 0; lane < width; ++lane) {
        const double* const from = samples.values[first + lane < functions ? first + lane : first];
        for (Size q = 0; q < points.count; ++q) turned[q][lane] = from[q] * points.weight[q];
      }
      Real values[most_far_points], moments[most_far_points + lane_count];
      for (Size q = 0; q < points.count; ++q) values[q] = Real::load_aligned(turned[q]);
      const Size count = to_moments(rule, values, [&](Size m, Real value) { moments[m] = value; });
      for (Size m = 0; m < count; ++m) moments[m].store_unaligned(result + m * functions + first);
    }
  }

  /// 1/√x to 4e-11, far faster than by a root and a division: three of Newton's steps from the estimate that
  /// halves the exponent's bits (Lomont, "Fast inverse square root", 2003).
  static Real inverse_root(Real x) {
    using Bits = xsimd::batch<std::uint64_t, Architecture>;
    Real y = std::bit_cast<Real>(Bits(0x5FE6EB50C7B537A9) - (std::bit_cast<Bits>(x) >> 1));
    const Real half = 0.5 * x;
    for (int pass = 0; pass < 3; ++pass) y *= 1.5 - half * y * y;
    return y;
  }

  /// Replaces values of R² by those of the kernel.
  static void evaluate(const FarPair& pair, Size count, Real* values) {
    const KernelTable& table = pair.table;
    if (table.cubics == nullptr) {
      for (Size q = 0; q < count; ++q) {
        Real sum(0.0);
        for (const Image* image = pair.kernel.images; image != pair.kernel.images + pair.kernel.count;
             ++image)
          sum += image->weight * inverse_root(values[q] + image->depth * image->depth);
        values[q] = sum;
      }
      return;
    }
    alignas(64) double all[most_far_points * width];
    for (Size q = 0; q < count; ++q)
      xsimd::min(values[q] + table.offset, Real(table.highest)).store_aligned(all + q * width);
    const std::uint64_t first = std::bit_cast<std::uint64_t>(table.offset) >> KernelTable::dropped_bits;
#pragma GCC unroll 4
    for (Size k = 0; k < count * width; ++k) {
      const std::uint64_t interval = std::bit_cast<std::uint64_t>(all[k]) >> KernelTable::dropped_bits;
      const double x = all[k] - std::bit_cast<double>(interval << KernelTable::dropped_bits);
      const double* const cubic = table.cubics + 4 * (interval - first);
      all[k] = cubic[0] + x * (cubic[1] + x * (cubic[2] + x * cubic[3]));
    }
    for (Size q = 0; q < count; ++q) values[q] = Real::load_aligned(all + q * width);
  }

  static void integrate_far(const FarPair& pair) {
    const Points first(pair.first), second(pair.second);
    Samples potentials;
    Size count = 0;
    for (Size k = 0; k < first.count; k += width) {
      const Real x = Real::load_aligned(first.x + k), y = Real::load_aligned(first.y + k);
      Real kernel[most_far_points];
      for (Size q = 0; q < second.count; ++q)
        kernel[q] = (x - second.x[q]) * (x - second.x[q]) + (y - second.y[q]) * (y - second.y[q]);
      evaluate(pair, second.count, kernel);
      for (Size q = 0; q < second.count; ++q) kernel[q] *= second.weight[q];
      count = to_moments(pair.second, kernel,
                         [&](Size m, Real value) { value.store_aligned(potentials.values[m] + k); });
    }
    write_moments(pair.first, first, potentials, count, pair.result);
  }

  /// A box has Legendre's polynomials in both directions, and the measure dξ dg.
  static void integrate_transfer(const BoxTransfer& transfer) {
    const Points points(transfer.inner);
    const PlainCell& box = *transfer.box;
    Samples polynomials;
    Size count = 0;
    for (Size k = 0; k < points.count; k += width) {
      Real along[most_moments], across[most_moments];
      polynomials_along((Real::load_aligned(points.x + k) - box.edge[0]) / box.edge[2], Real(0.5),
                        transfer.moments.along, along);
      polynomials_along((2.0 * Real::load_aligned(points.y + k) - (box.axis[1] + box.edge[1])) /
                            (box.axis[1] - box.edge[1]),
                        Real(1.0), transfer.moments.across[0], across);
      count = 0;
      for (Size a = 0; a < transfer.moments.along; ++a)
        for (Size b = 0; b < transfer.moments.across[a]; ++b)
          (static_cast<double>((2 * a + 1) * (2 * b + 1)) * along[a] * across[b])
              .store_aligned(polynomials.values[count++] + k);
    }
    write_moments(transfer.inner, points, polynomials, count, transfer.result);
  }
};

}  // namespace tlsim::layout
