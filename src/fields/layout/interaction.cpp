#include "fields/layout/interaction.hpp"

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
    const auto is_stale = [&](std::size_t b) {
      return is_outgrown(row.blocks[b].first, a) || is_outgrown(row.blocks[b].second, b);
    };
    bool any_stale = false;
    for (std::size_t b = 0; b <= a && !any_stale; ++b) any_stale = is_stale(b);
    if (any_stale) {
      std::vector<float>& values = buffers[worker];
      values.clear();
      for (std::size_t b = 0; b <= a; ++b) {
        Block& block = row.blocks[b];
        if (is_stale(b)) {
          block = integrators[worker].integrate(cells_[a], orders[a], cells_[b], orders[b], values);
          continue;
        }
        const std::size_t size = greens_.size() * block.first.along * block.first.across *
                                 block.second.along * block.second.across;
        const float* kept = row.values.data() + block.offset;
        block.offset = static_cast<std::uint32_t>(values.size());
        values.insert(values.end(), kept, kept + size);
      }
      row.values = values;
      views_[a] = {row.blocks.data(), row.values.data()};
    }
    execution.advance();
  });
  moment_count_ = 0;
  for (std::size_t k = 0; k < count; ++k) {
    moments_[k] = {orders[k], static_cast<std::uint32_t>(moment_count_)};
    moment_count_ += std::size_t{orders[k].along} * orders[k].across;
  }
}

std::vector<Lanes> Interaction::apply(std::size_t green, std::span<const Lanes> x,
                                      const Execution& execution) const {
  // The rows are dealt into a count of sums that the threads do not decide, so that neither does the
  // rounding.
  const std::size_t parts = std::clamp<std::size_t>(cells_.size() / 300 * 2, cells_.size() < 60 ? 1 : 2, 8);
  std::vector<std::vector<Lanes>> sums(parts);
  parallel_for(parts, execution.threads, [&](std::size_t part, unsigned /*worker*/) {
    sums[part].resize(x.size());
    for (std::size_t row = part; row < cells_.size(); row += parts) {
      kernels().apply_row(view(green), row, x.size() / moment_count_, moment_count_, x.data(),
                          sums[part].data());
      execution.advance(0);
    }
  });
  for (std::size_t part = 1; part < parts; ++part)
    for (std::size_t k = 0; k < x.size(); ++k)
      for (std::size_t lane = 0; lane < lane_count; ++lane) sums[0][k].lane[lane] += sums[part][k].lane[lane];
  return std::move(sums[0]);
}

std::span<const float> Interaction::own_block(std::size_t cell, std::size_t green) const {
  const Block block = rows_[cell].blocks[cell];
  const std::size_t count = std::size_t{block.first.along} * block.first.across;
  return std::span(rows_[cell].values).subspan(block.offset + green * count * count, count * count);
}

}  // namespace tlsim::layout
