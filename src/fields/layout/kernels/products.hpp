#pragma once

// Dense products on eight vectors at a time.

#include <xsimd/xsimd.hpp>

#include "fields/layout/kernels/kernels.hpp"

namespace tlsim::layout {

template <class Architecture>
struct Products {
  using Real = xsimd::batch<double, Architecture>;
  using Size = std::size_t;
  static constexpr Size width = Real::size;
  static constexpr Size parts = lane_count / width;
  static constexpr Size most_squared = most_moments * most_moments;

  /// Lanes, in registers.
  struct Row {
    Real part[parts];

    template <class Make>
    [[gnu::always_inline]] static Row of(Make make) {
      Row row;
#pragma GCC unroll 8
      for (Size k = 0; k < parts; ++k) row.part[k] = make(k);
      return row;
    }
    [[gnu::always_inline]] static Row zero() {
      return of([](Size) { return Real(0.0); });
    }
    [[gnu::always_inline]] static Row load(const Lanes& lanes) {
      return of([&](Size k) { return Real::load_aligned(lanes.lane + k * width); });
    }
    [[gnu::always_inline]] void store(Lanes& lanes) const {
#pragma GCC unroll 8
      for (Size k = 0; k < parts; ++k) part[k].store_aligned(lanes.lane + k * width);
    }
    [[gnu::always_inline]] void add(double factor, const Row& other) {
#pragma GCC unroll 8
      for (Size k = 0; k < parts; ++k) part[k] += factor * other.part[k];
    }
    [[gnu::always_inline]] void add_to(Lanes& lanes, double factor = 1) const {
      Row sum = load(lanes);
      sum.add(factor, *this);
      sum.store(lanes);
    }
  };

  template <Size Rows, class Number>
  [[gnu::always_inline]] static void multiply_rows(Size count, const Number* a, Size row_stride, Size stride,
                                                   const Lanes* x, Lanes* y) {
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
  [[gnu::always_inline]] static void multiply_row(Size count, const double* a, Size stride, const Lanes* x,
                                                  Lanes& y) {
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

  static void multiply(Size rows, Size count, const double* a, Size row_stride, Size stride, const Lanes* x,
                       Lanes* y) {
    constexpr Size most = parts == 1 ? 8 : parts == 2 ? 4 : 2;
    Size r = 0;
    for (; r + most <= rows; r += most)
      multiply_rows<most>(count, a + r * row_stride, row_stride, stride, x, y + r);
    for (; r + 2 <= rows; r += 2) multiply_rows<2>(count, a + r * row_stride, row_stride, stride, x, y + r);
    if (r < rows) multiply_row(count, a + r * row_stride, stride, x, y[r]);
  }

  /// Where the moments of a block lie among those of its cell. Returns their count.
  [[gnu::always_inline]] static Size list_moments(Orders block, Orders cell, Size offset, Size* indices) {
    Size count = 0;
    for (Size a = 0; a < block.along; ++a)
      for (Size b = 0; b < block.across; ++b) indices[count++] = offset + a * cell.across + b;
    return count;
  }

  /// y += G x for some rows of a block, and for their mirror images.
  template <Size Rows, Size Components>
  [[gnu::always_inline]] static void apply_rows(const float* values, double share, const Size* first,
                                                const Size* second, Size count, Size stride, const Lanes* x,
                                                Lanes* y) {
    Row own[Rows][Components], sums[Rows][Components];
#pragma GCC unroll 4
    for (Size i = 0; i < Rows; ++i)
#pragma GCC unroll 2
      for (Size c = 0; c < Components; ++c) {
        own[i][c] = sums[i][c] = Row::zero();
        own[i][c].add(share, Row::load(x[c * stride + first[i]]));
      }
    for (Size k = 0; k < count; ++k) {
#pragma GCC unroll 2
      for (Size c = 0; c < Components; ++c) {
        const Row other = Row::load(x[c * stride + second[k]]);
        Row mirrored = Row::load(y[c * stride + second[k]]);
#pragma GCC unroll 4
        for (Size i = 0; i < Rows; ++i) {
          sums[i][c].add(values[i * count + k], other);
          mirrored.add(values[i * count + k], own[i][c]);
        }
        mirrored.store(y[c * stride + second[k]]);
      }
    }
#pragma GCC unroll 4
    for (Size i = 0; i < Rows; ++i)
#pragma GCC unroll 2
      for (Size c = 0; c < Components; ++c) sums[i][c].add_to(y[c * stride + first[i]], share);
  }

  template <Size Components>
  static void apply_blocks(const InteractionView& view, Size row, const Neighbour* neighbours,
                           Size neighbour_count, Size stride, const Lanes* x, Lanes* y) {
    Size first[most_squared], second[most_squared];
    for (Size n = 0; n < neighbour_count; ++n) {
      const Size column = neighbours[n].cell;
      const Block block = view.rows[row].blocks[neighbours[n].block];
      const Size rows = list_moments(block.first, view.cells[row].orders, view.cells[row].offset, first);
      const Size count =
          list_moments(block.second, view.cells[column].orders, view.cells[column].offset, second);
      const float* values = view.rows[row].values + block.offset + view.medium * rows * count;
      const double share = column == row ? 0.5 : 1;
      Size r = 0;
      if constexpr (parts == 1)  // Otherwise four rows do not fit the registers.
        for (; r + 4 <= rows; r += 4)
          apply_rows<4, Components>(values + r * count, share, first + r, second, count, stride, x, y);
      for (; r + 2 <= rows; r += 2)
        apply_rows<2, Components>(values + r * count, share, first + r, second, count, stride, x, y);
      if (r < rows)
        apply_rows<1, Components>(values + r * count, share, first + r, second, count, stride, x, y);
    }
  }

  static void apply_row(const InteractionView& view, Size row, const Neighbour* neighbours,
                        Size neighbour_count, Size components, Size stride, const Lanes* x, Lanes* y) {
    (components == 1 ? apply_blocks<1> : apply_blocks<2>)(view, row, neighbours, neighbour_count, stride, x,
                                                          y);
  }

  template <Size Components>
  static void fill_panel_with(const PanelTask& task) {
    const InteractionView& view = task.interaction;
    const Orders own_orders = view.cells[task.cell].orders;
    const Size own_stride = Size{own_orders.along} * own_orders.across;
    Size own[most_squared], other[most_squared];
    Row potential[most_squared][Components];
    for (Size n = 0; n < task.neighbour_count; ++n) {
      const Size cell = task.neighbours[n].cell;
      const bool is_row = cell <= task.cell;
      const Size end = is_row ? task.starts[cell + 1] : task.newer[cell];
      if (end == task.starts[cell]) continue;
      const BlockRow& row = view.rows[is_row ? task.cell : cell];
      const Block block = row.blocks[task.neighbours[n].block];
      const Orders orders = view.cells[cell].orders;
      const Size sources = list_moments(is_row ? block.first : block.second, own_orders, 0, own);
      const Size count = list_moments(is_row ? block.second : block.first, orders, 0, other);
      const float* values = row.values + block.offset + view.medium * sources * count;
      const Size source_stride = is_row ? count : 1, stride = is_row ? 1 : sources;
      for (Size m = 0; m < count; m += 2) {
        const Size next = m + 1 < count ? m + 1 : m;
        Row sums[2][Components];
#pragma GCC unroll 2
        for (Size c = 0; c < Components; ++c) sums[0][c] = sums[1][c] = Row::zero();
        for (Size k = 0; k < sources; ++k) {
#pragma GCC unroll 2
          for (Size c = 0; c < Components; ++c) {
            const Row source = Row::load(task.sources[c * own_stride + own[k]]);
            sums[0][c].add(values[k * source_stride + m * stride], source);
            sums[1][c].add(values[k * source_stride + next * stride], source);
          }
        }
#pragma GCC unroll 2
        for (Size c = 0; c < Components; ++c) {
          potential[m][c] = sums[0][c];
          potential[next][c] = sums[1][c];
        }
      }
      const Size moments = Size{orders.along} * orders.across;
      for (Size k = task.starts[cell]; k < end; ++k) {
        const Density& density = task.densities[k];
        Row sums[Components];
#pragma GCC unroll 2
        for (Size c = 0; c < Components; ++c) sums[c] = Row::zero();
        for (Size m = 0; m < count; ++m)
#pragma GCC unroll 2
          for (Size c = 0; c < Components; ++c)
            sums[c].add(density.moments[c * moments + other[m]], potential[m][c]);
        if constexpr (Components == 2) sums[0].add(1, sums[1]);
        sums[0].add_to(task.panel[density.unknown],
                       cell == task.cell && k >= task.newer[cell] ? density.weight / 2 : density.weight);
      }
    }
  }

  static void fill_panel(const PanelTask& task) {
    task.components == 1 ? fill_panel_with<1>(task) : fill_panel_with<2>(task);
  }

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

  /// Solves with the triangle on a panel's diagonal, which holds the inverses of its own diagonal.
  static void solve_triangle(const Lanes* triangle, Lanes* x) {
    for (Size r = 0; r < lane_count; ++r) {
      Row sum = Row::load(x[r]), scaled = Row::zero();
      for (Size k = 0; k < r; ++k) sum.add(-triangle[k].lane[r], Row::load(x[k]));
      scaled.add(triangle[r].lane[r], sum);
      scaled.store(x[r]);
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
        if (p != pivot) solve_triangle(panels[pivot] + done, panels[p] + done);
    }
  }

  static void solve_lower(const Lanes* const* panels, Size count, Lanes* x) {
    for (Size p = 0; p < count; ++p) {
      const Size done = p * lane_count;
      Lanes sums[lane_count] = {};
      multiply(lane_count, done, panels[p]->lane, 1, lane_count, x, sums);
      for (Size r = 0; r < lane_count; ++r) Row::load(sums[r]).add_to(x[done + r], -1);
      solve_triangle(panels[p] + done, x + done);
    }
  }

  static void solve_upper(const Lanes* const* panels, Size count, Lanes* x) {
    for (Size p = count; p-- > 0;) {
      const Size done = p * lane_count;
      const Lanes* triangle = panels[p] + done;
      Lanes negated[lane_count];
      for (Size r = lane_count; r-- > 0;) {
        Row sum = Row::load(x[done + r]), scaled = Row::zero(), negative = Row::zero();
        for (Size k = r + 1; k < lane_count; ++k) sum.add(-triangle[r].lane[k], Row::load(x[done + k]));
        scaled.add(triangle[r].lane[r], sum);
        scaled.store(x[done + r]);
        negative.add(-1, scaled);
        negative.store(negated[r]);
      }
      multiply(done, lane_count, panels[p]->lane, lane_count, 1, negated, x);
    }
  }
};

}  // namespace tlsim::layout
