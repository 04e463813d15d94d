// Products with a FieldMatrix, between two lists of its fields.

#include <utility>

#include "fields/layout/solve/field_matrix.hpp"
#include "numerics/algebra/lanes.hpp"

namespace tlsim::layout {

struct FieldMatrix::Product::Plan {
  /// A list of fields, laid out as a buffer with all the fields of the panels that they touch.
  struct Side {
    Side(const FieldMatrix& matrix, std::span<const Field> fields) : indices(matrix.panels_.size(), none) {
      for (const Field field : fields) {
        for (const auto [panel, place] : matrix.slots_of(field)) {
          if (indices[panel] == none) {
            indices[panel] = panels.size();
            panels.push_back(panel);
            offsets.push_back(offsets.back() + matrix.sizes_[panel]);
          }
          places.push_back(offsets[indices[panel]] + place);
          owners.push_back(indices[panel]);
        }
        starts.push_back(places.size());
      }
    }

    std::vector<std::size_t> indices;             ///< [panel]: among its own, or `none`
    std::vector<std::size_t> panels, offsets{0};  ///< of its own, in the order in which the rows touch them
    std::vector<std::size_t> starts{0};           ///< [row]: in the next two
    std::vector<std::size_t> places, owners;      ///< in the buffer, and among its own panels
  };
  struct Step {
    const float* block;
    std::uint32_t source, target;
    bool is_transposed;
  };

  const FieldMatrix& matrix;
  Side from, to;
  std::vector<Step> steps{};
};

FieldMatrix::Product::Product(const FieldMatrix& matrix, std::span<const Field> from,
                              std::span<const Field> to) {
  Plan plan{matrix, {matrix, from}, {matrix, to}};
  // Both directions of a block follow each other, so that it is fetched once.
  const auto add_step = [&](const Block& block, std::size_t source, std::size_t target, bool is_transposed) {
    if (plan.from.indices[source] != none && plan.to.indices[target] != none)
      plan.steps.push_back({block.data(), static_cast<std::uint32_t>(plan.from.indices[source]),
                            static_cast<std::uint32_t>(plan.to.indices[target]), is_transposed});
  };
  std::vector<std::size_t> tiles;
  for (const Plan::Side* side : {&plan.from, &plan.to})
    for (const std::size_t panel : side->panels) tiles.push_back(panel / families);
  sort_distinct(tiles);
  for (const std::size_t tile : tiles)
    for (const std::size_t k : matrix.pairs_of_tile_[tile])
      for (std::size_t a = 0; a < families && matrix.pairs_[k].own == tile; ++a)
        for (std::size_t b = 0; b < families; ++b) {
          const TilePair& pair = matrix.pairs_[k];
          const std::size_t own = families * tile + a, other = families * pair.other + b;
          if (other <= own) add_step(matrix.block_of(pair, a, b), other, own, false);
          if (other < own) add_step(matrix.block_of(pair, a, b), own, other, true);
        }
  plan_ = std::make_shared<const Plan>(std::move(plan));
}

/// The buffer of one side, of which only the panels that some rows touch are cleared and used.
struct FieldMatrix::Product::Buffer {
  Buffer(const Plan::Side& of_side, std::size_t first_row, std::size_t end)
      : side(of_side),
        values(std::make_unique_for_overwrite<Floats[]>(side.offsets.back())),
        is_used(side.panels.size(), 0) {
    for (std::size_t k = side.starts[first_row]; k < side.starts[end]; ++k)
      if (const std::size_t own = side.owners[k]; std::exchange(is_used[own], 1) == 0) {
        std::fill(of(own), of(own + 1), Floats{});
        tiles.push_back(side.panels[own] / families);
      }
  }

  Floats* of(std::size_t own) const { return values.get() + side.offsets[own]; }
  std::size_t size_of(std::size_t own) const { return side.offsets[own + 1] - side.offsets[own]; }
  /// Calls visit(panel, its values).
  void for_panels_of(std::size_t tile, auto visit) const {
    for (std::size_t panel = families * tile; panel < families * (tile + 1); ++panel)
      if (const std::size_t own = side.indices[panel]; own != none && is_used[own] != 0)
        visit(panel, of(own));
  }

  const Plan::Side& side;
  std::unique_ptr<Floats[]> values;
  std::vector<char> is_used;
  std::vector<std::size_t> tiles;
};

void FieldMatrix::Product::add_near(const Buffer& sources, const Buffer& potentials, std::size_t share,
                                    std::size_t shares) const {
  const std::size_t targets = plan_->to.panels.size(), first = share * targets / shares,
                    end = (share + 1) * targets / shares;
  const Multiply<float> multiply = dense_kernels().multiply_floats;
  const auto take = [&](const Plan::Step& step) {
    const std::size_t rows = potentials.size_of(step.target), columns = sources.size_of(step.source);
    multiply(rows, columns, step.block, step.is_transposed ? columns : 1, step.is_transposed ? 1 : rows,
             sources.of(step.source), potentials.of(step.target));
  };
  // Each block is fetched while the one before it is at work.
  constexpr std::size_t most_fetched = 2048;
  const Plan::Step* waiting = nullptr;
  for (const Plan::Step& step : plan_->steps) {
    if (step.target < first || step.target >= end || sources.is_used[step.source] == 0 ||
        potentials.is_used[step.target] == 0)
      continue;
    const std::size_t size = potentials.size_of(step.target) * sources.size_of(step.source);
    for (std::size_t k = 0; k < std::min(size, most_fetched); k += Floats::count)
      __builtin_prefetch(step.block + k);
    if (waiting != nullptr) take(*waiting);
    waiting = &step;
  }
  if (waiting != nullptr) take(*waiting);
}

void FieldMatrix::Product::operator()(FloatRows& x, unsigned threads) const {
  apply(x, 0, plan_->to.starts.size() - 1, threads);
}

void FieldMatrix::Product::apply(FloatRows& x, std::size_t first, std::size_t rows, unsigned threads) const {
  const FieldMatrix& matrix = plan_->matrix;
  const Plan::Side &from = plan_->from, &to = plan_->to;
  const Buffer sources(from, first, x.size()), potentials(to, 0, rows);
  for (std::size_t row = first; row < x.size(); ++row)
    for (std::size_t k = from.starts[row]; k < from.starts[row + 1]; ++k)
      sources.values[from.places[k]] = x[row];
  // One thread takes the boxes, whose potentials then reach the fields. Each other takes the blocks into some
  // panels.
  const auto give = [&](std::size_t tile, Floats* moments) {
    sources.for_panels_of(tile, [&](std::size_t panel, const Floats* values) {
      add_product(matrix.panels_[panel].sources, values, moments);
    });
  };
  Interaction::LeafPotentials far;
  const std::size_t shares = threads > 1 ? 2 * threads : 1;
  parallel_for(1 + shares, threads, [&](std::size_t task, unsigned /*worker*/) {
    if (task > 0) return add_near(sources, potentials, task - 1, shares);
    far = matrix.interaction_.apply_between_leaves(matrix.kernel_.green, matrix.components_, sources.tiles,
                                                   potentials.tiles, give);
  });
  parallel_for(far.leaves.size(), threads, [&](std::size_t k, unsigned /*worker*/) {
    potentials.for_panels_of(far.leaves[k].first, [&](std::size_t panel, Floats* values) {
      add_inner(matrix.panels_[panel].sources, far.leaves[k].second, values);
    });
  });
  set_to_zeros(x, rows);
  for (std::size_t row = 0; row < rows; ++row)
    for (std::size_t k = to.starts[row]; k < to.starts[row + 1]; ++k)
      add_scaled(x[row], static_cast<float>(matrix.kernel_.factor), potentials.values[to.places[k]]);
}

}  // namespace tlsim::layout
