#include "fields/layout/interaction.hpp"

#include "fields/layout/lane_buffer.hpp"

namespace tlsim::layout {

Interaction::Interaction(const Mesh& mesh, std::vector<Green> greens, double tolerance)
    : greens_(std::move(greens)),
      tolerance_(tolerance),
      moments_(mesh.cells.size()),
      rows_(mesh.cells.size()),
      views_(mesh.cells.size()) {
  for (const Cell& cell : mesh.cells) cells_.emplace_back(cell.shape);
}

void Interaction::set_orders(std::span<const Orders> orders, const Execution& execution) {
  // A block must be integrated again only if it used all of a cell's moments in a direction that grows.
  const auto is_outgrown = [&](Orders block, std::size_t cell) {
    const Orders old = moments_[cell].orders;
    return (block.along == old.along && orders[cell].along > old.along) ||
           (block.across == old.across && orders[cell].across > old.across);
  };
  const std::size_t count = cells_.size();
  const unsigned threads = std::max(1U, execution.threads);
  std::vector<PairIntegrator> integrators(threads, PairIntegrator(greens_, tolerance_));
  std::vector<std::vector<float>> buffers(threads);
  execution.begin("integrating the layout's fields", count);
  parallel_for(count, threads, [&](std::size_t item, unsigned worker) {
    const std::size_t a = count - 1 - item;  // the longest rows first
    Row& row = rows_[a];
    row.blocks.resize(a + 1);
    // What a block outgrows stays unused in the row. Those are few, and copying the rest would cost more.
    std::vector<float>& added = buffers[worker];
    added.clear();
    for (std::size_t b = 0; b <= a; ++b)
      if (Block& block = row.blocks[b]; is_outgrown(block.first, a) || is_outgrown(block.second, b)) {
        block = integrators[worker].integrate(cells_[a], orders[a], cells_[b], orders[b], added);
        block.offset += static_cast<std::uint32_t>(row.values.size());
      }
    const std::size_t size = row.values.size() + added.size();
    if (size > row.values.capacity()) row.values.reserve(size + size / 4);
    row.values.insert(row.values.end(), added.begin(), added.end());
    views_[a] = {row.blocks.data(), row.values.data()};
    execution.advance();
  });
  moment_count_ = 0;
  for (std::size_t k = 0; k < count; ++k) {
    moments_[k] = {orders[k], static_cast<std::uint32_t>(moment_count_)};
    moment_count_ += std::size_t{orders[k].along} * orders[k].across;
  }
}

void Interaction::apply(std::size_t green, std::vector<Lanes>& x, const Execution& execution) const {
  // The rows are dealt into a count of sums that the threads do not decide, so that neither does the
  // rounding.
  const std::size_t parts = std::clamp<std::size_t>(cells_.size() / 600 * 2, cells_.size() < 60 ? 1 : 2, 8);
  sums_.resize(parts);
  parallel_for(parts, execution.threads, [&](std::size_t part, unsigned /*worker*/) {
    set_to_zeros(sums_[part], x.size());
    for (std::size_t row = part; row < cells_.size(); row += parts) {
      kernels().apply_row(view(green), row, x.size() / moment_count_, moment_count_, x.data(),
                          sums_[part].data());
      execution.advance(0);
    }
  });
  x.swap(sums_[0]);
  for (std::size_t part = 1; part < parts; ++part)
    for (std::size_t k = 0; k < x.size(); ++k) {
      const Lanes added = sums_[part][k];
      for (std::size_t lane = 0; lane < lane_count; ++lane) x[k].lane[lane] += added.lane[lane];
    }
}

std::span<const float> Interaction::own_block(std::size_t cell, std::size_t green) const {
  const Block block = rows_[cell].blocks[cell];
  const std::size_t count = std::size_t{block.first.along} * block.first.across;
  return std::span(rows_[cell].values).subspan(block.offset + green * count * count, count * count);
}

}  // namespace tlsim::layout
