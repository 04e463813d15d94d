#pragma once

// Dense products and Cholesky's factorisation, on a row of lanes at a time.

#include "numerics/kernels/row.hpp"

namespace tlsim {

template <class Architecture, class T>
struct Products {
  using Row = LaneRow<Architecture, T>;
  using Size = std::size_t;
  static constexpr Size parts = Row::parts;

  template <Size Rows>
  [[gnu::always_inline]] static void multiply_rows(Size count, const T* a, Size row_stride, Size stride,
                                                   const LanesOf<T>* x, LanesOf<T>* y) {
    Row sums[Rows];
#pragma GCC unroll 8
    for (Size r = 0; r < Rows; ++r) sums[r] = Row::load(y[r]);
    for (Size k = 0; k < count; ++k) {
      const Row value = Row::load(x[k]);
#pragma GCC unroll 8
      for (Size r = 0; r < Rows; ++r) sums[r].add(a[r * row_stride + k * stride], value);
    }
#pragma GCC unroll 8
    for (Size r = 0; r < Rows; ++r) sums[r].store(y[r]);
  }

  /// In four sums, so that no addition waits for the one before.
  [[gnu::always_inline]] static void multiply_row(Size count, const T* a, Size stride, const LanesOf<T>* x,
                                                  LanesOf<T>& y) {
    Row sums[4] = {Row::load(y), Row::zero(), Row::zero(), Row::zero()};
    Size k = 0;
    for (; k + 4 <= count; k += 4) {
#pragma GCC unroll 4
      for (Size i = 0; i < 4; ++i) sums[i].add(a[(k + i) * stride], Row::load(x[k + i]));
    }
    for (; k < count; ++k) sums[0].add(a[k * stride], Row::load(x[k]));
    sums[0].add(1, sums[1]);
    sums[2].add(1, sums[3]);
    sums[0].add(1, sums[2]);
    sums[0].store(y);
  }

  static void multiply(Size rows, Size count, const T* a, Size row_stride, Size stride, const LanesOf<T>* x,
                       LanesOf<T>* y) {
    constexpr Size most = parts == 1 ? 8 : parts == 2 ? 4 : 2;
    Size r = 0;
    for (; r + most <= rows; r += most)
      multiply_rows<most>(count, a + r * row_stride, row_stride, stride, x, y + r);
    for (; most > 4 && r + 4 <= rows; r += 4)
      multiply_rows<4>(count, a + r * row_stride, row_stride, stride, x, y + r);
    for (; r + 2 <= rows; r += 2) multiply_rows<2>(count, a + r * row_stride, row_stride, stride, x, y + r);
    if (r < rows) multiply_row(count, a + r * row_stride, stride, x, y[r]);
  }

  /// Solves with the triangle on a panel's diagonal, as [column][row], which holds the inverses of its own
  /// diagonal.
  static void solve_triangle(const T* triangle, LanesOf<T>* x) {
    for (Size r = 0; r < lane_count; ++r) {
      Row sum = Row::load(x[r]);
      for (Size k = 0; k < r; ++k) sum.add(-triangle[k * lane_count + r], Row::load(x[k]));
      sum.times(triangle[r * lane_count + r]).store(x[r]);
    }
  }
};

template <class Architecture>
struct Cholesky {
  using Size = std::size_t;
  using Real = xsimd::batch<double, Architecture>;
  using Row = LaneRow<Architecture, float>;
  using OfFloats = Products<Architecture, float>;
  static constexpr Size width = Real::size;

  /// Subtracts from the columns of panel `pivot` what the earlier columns give, for one batch of each panel.
  template <Size Panels>
  static void update(Lanes* const* panels, Size part, const Lanes* pivot, Size done) {
    constexpr Size columns = width == lane_count ? 8 : 4;  // so that the sums fit the registers
    for (Size first = 0; first < lane_count; first += columns) {
      Real sums[Panels][columns];
#pragma GCC unroll 3
      for (Size p = 0; p < Panels; ++p)
#pragma GCC unroll 8
        for (Size c = 0; c < columns; ++c)
          sums[p][c] = Real::load_aligned(panels[p][done + first + c].lane + part);
      for (Size k = 0; k < done; ++k) {
        Real rows[Panels];
#pragma GCC unroll 3
        for (Size p = 0; p < Panels; ++p) rows[p] = Real::load_aligned(panels[p][k].lane + part);
#pragma GCC unroll 8
        for (Size c = 0; c < columns; ++c) {
          const Real factor(pivot[k].lane[first + c]);
#pragma GCC unroll 3
          for (Size p = 0; p < Panels; ++p) sums[p][c] -= factor * rows[p];
        }
      }
#pragma GCC unroll 3
      for (Size p = 0; p < Panels; ++p)
#pragma GCC unroll 8
        for (Size c = 0; c < columns; ++c) sums[p][c].store_aligned(panels[p][done + first + c].lane + part);
    }
  }

  /// A panel that meets itself is only updated, and its triangle is left to the caller.
  static void eliminate(Lanes* const* panels, Size first, Size count, Size from, Size to) {
    for (Size pivot = from; pivot < to; ++pivot) {
      const Size done = pivot * lane_count;
      for (Size part = 0; part < lane_count; part += width)
        (count == 3   ? update<3>
         : count == 2 ? update<2>
                      : update<1>)(panels + first, part, panels[pivot], done);
      for (Size p = first; p < first + count; ++p)
        if (p != pivot)
          Products<Architecture, double>::solve_triangle(panels[pivot][done].lane, panels[p] + done);
    }
  }

  static void solve_lower(const float* panels, Size count, Floats* x) {
    for (Size done = 0; done < count * lane_count; done += lane_count, panels += done * lane_count) {
      Floats sums[lane_count] = {};
      OfFloats::multiply(lane_count, done, panels, 1, lane_count, x, sums);
      for (Size r = 0; r < lane_count; ++r) Row::load(sums[r]).add_to(x[done + r], -1);
      OfFloats::solve_triangle(panels + done * lane_count, x + done);
    }
  }

  static void solve_upper(const float* panels, Size count, Floats* x) {
    for (Size p = count; p-- > 0;) {
      const Size done = p * lane_count;
      const float *const panel = panels + done * (done + lane_count) / 2, *const triangle =
                                                                              panel + done * lane_count;
      Floats negated[lane_count];
      for (Size r = lane_count; r-- > 0;) {
        Row sum = Row::load(x[done + r]);
        for (Size k = r + 1; k < lane_count; ++k)
          sum.add(-triangle[r * lane_count + k], Row::load(x[done + k]));
        sum.times(triangle[r * lane_count + r]).store(x[done + r]);
        sum.times(-triangle[r * lane_count + r]).store(negated[r]);
      }
      OfFloats::multiply(done, lane_count, panel, lane_count, 1, negated, x);
    }
  }
};

template <class Architecture>
inline constexpr DenseKernels dense_kernels_for{
    Products<Architecture, double>::multiply, Products<Architecture, float>::multiply,
    Cholesky<Architecture>::eliminate, Cholesky<Architecture>::solve_lower,
    Cholesky<Architecture>::solve_upper};

}  // namespace tlsim
