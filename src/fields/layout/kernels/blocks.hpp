#pragma once

// Products with the blocks of integrals between nodes, on sixteen vectors at a time.

#include "fields/layout/kernels/smooth_integrals.hpp"
#include "numerics/kernels/row.hpp"

namespace tlsim::layout {

template <class Architecture, std::size_t Components>
struct BlockProducts {
  using Row = LaneRow<Architecture, float>;
  using Size = std::size_t;
  static constexpr Size most = most_along * most_moments, group = 4;
  using Moments = Row[most][Components];

  /// A block, as it leads from one of its nodes to the other.
  struct Directed {
    Directed(const Neighbourhood& near, Neighbour neighbour, bool from_rows) {
      const Block& block = near.blocks[neighbour.block];
      const auto* const columns = reinterpret_cast<const std::uint8_t*>(block.values) - block.columns;
      values = block.values + near.kernel * block.rows * block.columns;
      from = from_rows ? columns - block.rows : columns;
      to = from_rows ? columns : columns - block.rows;
      sources = from_rows ? block.rows : block.columns;
      targets = from_rows ? block.columns : block.rows;
      source_stride = from_rows ? block.columns : 1;
      target_stride = from_rows ? 1 : block.columns;
      signs[1] = neighbour.is_mirrored ? -1.0F : 1.0F;
    }

    /// A moment's place on its node, and its sign. The sign is zero if the node lacks it.
    struct Place {
      Size index;
      float sign;
    };
    [[gnu::always_inline]] Place place_of(std::uint8_t moment, const NodeMoments& node) const {
      const Size place = node.places[moment], lacks = place == NodeMoments::lacking ? 1 : 0;
      return {place * (1 - lacks), signs[moment / most_moments % 2 + 2 * lacks]};
    }

    /// The moments that both the block and the node have.
    struct Sources {
      Moments values;
      const float* entries[most];
      Size count = 0;
    };

    /// The potentials of x, which has the moments of `node`, in the block's own order and signs.
    [[gnu::always_inline]] void multiply(const NodeMoments& node, const Floats* x,
                                         Moments& potentials) const {
      Sources own;
      for (Size k = 0; k < sources; ++k) {
        const auto [index, sign] = place_of(from[k], node);
#pragma GCC unroll 2
        for (Size c = 0; c < Components; ++c)
          own.values[own.count][c] = Row::load(x[c * node.count + index]).times(sign);
        own.entries[own.count] = values + k * source_stride;
        own.count += node.places[from[k]] == NodeMoments::lacking ? 0 : 1;
      }
      // The last group may overlap the one before.
      const auto in_groups = [&]<Size Group>() {
        for (Size first = 0; first < targets; first += Group)
          multiply_group<Group>(first + Group < targets ? first : targets - Group, own, potentials);
      };
      if (targets >= 8 && Components * Row::parts <= 2)
        in_groups.template operator()<8>();
      else if (targets >= 4)
        in_groups.template operator()<4>();
      else
        in_groups.template operator()<2>();
    }

    template <Size Group>
    [[gnu::always_inline]] void multiply_group(Size first, const Sources& own, Moments& potentials) const {
      Row sums[Group][Components];
#pragma GCC unroll 8
      for (Size i = 0; i < Group; ++i)
#pragma GCC unroll 2
        for (Size c = 0; c < Components; ++c) sums[i][c] = Row::zero();
      for (Size k = 0; k < own.count; ++k) {
        const float* const entries = own.entries[k] + first * target_stride;
#pragma GCC unroll 8
        for (Size i = 0; i < Group; ++i)
#pragma GCC unroll 2
          for (Size c = 0; c < Components; ++c) sums[i][c].add(entries[i * target_stride], own.values[k][c]);
      }
#pragma GCC unroll 8
      for (Size i = 0; i < Group; ++i)
#pragma GCC unroll 2
        for (Size c = 0; c < Components; ++c) potentials[first + i][c] = sums[i][c];
    }

    const float* values;
    const std::uint8_t *from, *to;
    Size sources, targets, source_stride, target_stride;
    float signs[4] = {1, 1, 0, 0};
  };

  /// The blocks lie anywhere in memory, so each is fetched while the ones before it are at work.
  [[gnu::always_inline]] static void fetch_ahead(const Neighbourhood& near, Size n) {
    for (Size next = n == 0 ? 0 : n + 8; next <= n + 8 && next < near.count; ++next)
      __builtin_prefetch(&near.blocks[near.neighbours[next].block]);
    for (Size next = n == 0 ? 0 : n + 2; next <= n + 2 && next < near.count; ++next) {
      const Block& block = near.blocks[near.neighbours[next].block];
      const Size size = Size{block.rows} * block.columns;
      __builtin_prefetch(block.values - 8);
      for (Size k = 0; k < size + Floats::count; k += Floats::count)
        __builtin_prefetch(block.values + near.kernel * size + k);
    }
  }

  static void gather(const Neighbourhood& near, const NodeValues* x, Floats* y) {
    const NodeMoments& own = near.nodes[near.node];
    for (Size n = 0; n < near.count; ++n) {
      fetch_ahead(near, n);
      if (n + 2 < near.count) {
        __builtin_prefetch(x[n + 2].moments);
        __builtin_prefetch(x[n + 2].moments->places + 4 * most_moments);
#pragma GCC unroll 8
        for (Size k = 0; k < 8; ++k) __builtin_prefetch(x[n + 2].values + k);  // the lowest moments
      }
      const Directed block(near, near.neighbours[n], near.neighbours[n].has_rows);
      Moments potentials;
      block.multiply(*x[n].moments, x[n].values, potentials);
      for (Size m = 0; m < block.targets; ++m) {
        const auto [index, sign] = block.place_of(block.to[m], own);
#pragma GCC unroll 2
        for (Size c = 0; c < Components; ++c) potentials[m][c].add_to(y[c * own.count + index], sign);
      }
    }
  }

  static void fill_panel(const PanelTask& task) {
    const Neighbourhood& near = task.neighbourhood;
    for (Size n = 0; n < near.count; ++n) {
      fetch_ahead(near, n);
      const Densities& fields = task.densities[near.neighbours[n].node];
      const Size count = fields.tile <= task.densities[near.node].tile ? fields.count : fields.old,
                 stride = (fields.count + group - 1) / group * group;
      if (count == 0) continue;
      const Directed block(near, near.neighbours[n], !near.neighbours[n].has_rows);
      const NodeMoments& other = near.nodes[near.neighbours[n].node];
      Moments potentials;
      block.multiply(near.nodes[near.node], task.sources, potentials);
      const float* densities[most];
      for (Size m = 0; m < block.targets; ++m) {
        const auto [index, sign] = block.place_of(block.to[m], other);
        densities[m] = fields.moments + index * stride;
#pragma GCC unroll 2
        for (Size c = 0; c < Components; ++c) potentials[m][c] = potentials[m][c].times(sign);
      }
      for (Size first = 0; first < count; first += group) {
        Row sums[group] = {Row::zero(), Row::zero(), Row::zero(), Row::zero()};
        for (Size m = 0; m < block.targets; ++m) {
#pragma GCC unroll 2
          for (Size c = 0; c < Components; ++c)
#pragma GCC unroll 4
            for (Size i = 0; i < group; ++i)
              sums[i].add(densities[m][c * other.count * stride + first + i], potentials[m][c]);
        }
#pragma GCC unroll 4
        for (Size i = 0; i < group; ++i)
          if (first + i < count) sums[i].add_to(task.panel[fields.unknowns[first + i]]);
      }
    }
  }
};

template <class Architecture>
struct Blocks {
  using Scalar = BlockProducts<Architecture, 1>;
  using Vector = BlockProducts<Architecture, 2>;

  static void gather(const Neighbourhood& near, const NodeValues* x, Floats* y) {
    (near.components == 1 ? Scalar::gather : Vector::gather)(near, x, y);
  }
  static void fill_panel(const PanelTask& task) {
    (task.neighbourhood.components == 1 ? Scalar::fill_panel : Vector::fill_panel)(task);
  }

  template <bool IsOutward>
  static void shift_to(const BoxShift& shift, const NodeMoments& from, const NodeMoments& to, const Floats* x,
                       Floats* y) {
    using Row = LaneRow<Architecture, float>;
    Row values[box_order * box_order];
    for (std::size_t a = 0; a < box_order; ++a)
      for (std::size_t b = 0; a + b < box_order; ++b) {
        const std::uint8_t place = from.places[a * most_moments + b];
        values[a * box_order + b] = place == NodeMoments::lacking ? Row::zero() : Row::load(x[place]);
      }
    for (std::size_t direction = 0; direction < 2; ++direction)
      for (std::size_t line = 0; line < box_order; ++line) {
        Row* const first = values + (direction == 0 ? line : line * box_order);
        const std::size_t stride = direction == 0 ? box_order : 1, count = box_order - line;
        Row sums[box_order];
#pragma GCC unroll 10
        for (Row& sum : sums) sum = Row::zero();
#pragma GCC unroll 10
        for (std::size_t k = 0; k < box_order; ++k) {
          if (k == count) break;
#pragma GCC unroll 10
          for (std::size_t i = IsOutward ? k : 0; i < (IsOutward ? box_order : k + 1); ++i)
            sums[i].add(IsOutward ? shift.shares[direction][i][k] : shift.shares[direction][k][i],
                        first[k * stride]);
        }
#pragma GCC unroll 10
        for (std::size_t i = 0; i < box_order; ++i) first[i * stride] = sums[i];
      }
    for (std::size_t a = 0; a < box_order; ++a)
      for (std::size_t b = 0; a + b < box_order; ++b)
        if (const std::uint8_t place = to.places[a * most_moments + b]; place != NodeMoments::lacking)
          values[a * box_order + b].add_to(y[place]);
  }
  static void shift(const BoxShift& shift, bool is_outward, const NodeMoments& from, const NodeMoments& to,
                    const Floats* x, Floats* y) {
    (is_outward ? shift_to<true> : shift_to<false>)(shift, from, to, x, y);
  }

  static constexpr Kernels table{Integrals<Architecture>::integrate_near,
                                 SmoothIntegrals<Architecture>::integrate_far,
                                 SmoothIntegrals<Architecture>::integrate_transfer,
                                 gather,
                                 shift,
                                 fill_panel};
};

}  // namespace tlsim::layout
