#include "numerics/algebra/cholesky.hpp"

#include <algorithm>
#include <cmath>
#include <memory>

namespace tlsim {
namespace {

/// The count of columns in all panels before that row.
std::size_t columns_before(std::size_t row) { return row * (row + lane_count) / (2 * lane_count); }

void factor_triangle(Lanes* panel, std::size_t first_row) {
  Lanes* const triangle = panel + first_row;
  for (std::size_t c = 0; c < lane_count; ++c) {
    for (std::size_t k = 0; k < c; ++k)
      for (std::size_t r = c; r < lane_count; ++r)
        triangle[c].lane[r] -= triangle[k].lane[r] * triangle[k].lane[c];
    if (!(triangle[c].lane[c] > 0)) throw NotPositive{first_row + c};
    const double inverse = 1 / std::sqrt(triangle[c].lane[c]);
    for (std::size_t r = c + 1; r < lane_count; ++r) triangle[c].lane[r] *= inverse;
    triangle[c].lane[c] = inverse;
  }
}

void factor_from(std::size_t factored, std::span<Lanes* const> panels, const Execution& execution) {
  constexpr std::size_t group = 3, batch = 8 * group;  // panels
  execution.begin("factoring the layout's matrices", panels.size() - factored);
  for (std::size_t start = factored; start < panels.size(); start += batch) {
    const std::size_t end = std::min(start + batch, panels.size());
    parallel_for((end - start + group - 1) / group, start < batch ? 1 : execution.threads,
                 [&](std::size_t k, unsigned) {
                   const std::size_t first = start + k * group;
                   dense_kernels().eliminate(panels.data(), first, std::min(group, end - first), 0, start);
                   execution.advance(0);
                 });
    for (std::size_t first = start; first < end; first += group) {
      const std::size_t past = std::min(first + group, end);
      dense_kernels().eliminate(panels.data(), first, past - first, start, first);
      for (std::size_t panel = first; panel < past; ++panel) {
        dense_kernels().eliminate(panels.data(), panel, 1, first, panel + 1);
        factor_triangle(panels[panel], panel * lane_count);
      }
    }
    execution.advance(end - start);
  }
}

}  // namespace

void GrowingCholesky::grow(std::size_t rows, const RowsFrom& rows_from, const Execution& execution) {
  if (rows == size_) return;
  const auto wide = std::make_unique_for_overwrite<Lanes[]>(columns_before(rows));
  std::vector<Lanes*> panels;
  for (std::size_t row = 0; row < rows; row += lane_count) panels.push_back(&wide[columns_before(row)]);
  const auto for_columns = [&](std::size_t from, std::size_t to, auto visit) {
    parallel_for(to - from, execution.threads, [&](std::size_t k, unsigned /*worker*/) {
      const std::size_t row = (from + k) * lane_count;
      for (std::size_t column = columns_before(row); column < columns_before(row + lane_count); ++column)
        for (std::size_t lane = 0; lane < lane_count; ++lane)
          visit(wide[column].lane[lane], panels_[column * lane_count + lane]);
    });
  };
  for_columns(0, size_ / lane_count, [](double& to, float from) { to = from; });
  parallel_for((rows - size_ + Floats::count - 1) / Floats::count, execution.threads,
               [&](std::size_t batch, unsigned /*worker*/) {
                 const std::size_t first = size_ + batch * Floats::count;
                 const std::vector<Floats> columns = rows_from(first);
                 for (std::size_t row = first; row < std::min(rows, first + Floats::count);
                      row += lane_count) {
                   Lanes* const panel = panels[row / lane_count];
                   for (std::size_t column = 0; column < row + lane_count; ++column)
                     for (std::size_t lane = 0; lane < lane_count; ++lane)
                       panel[column].lane[lane] = columns[column].lane[row - first + lane];
                   for (std::size_t lane = 0; lane < lane_count; ++lane)
                     if (double& diagonal = panel[row + lane].lane[lane]; diagonal == 0) diagonal = 1;
                 }
               });
  factor_from(size_ / lane_count, panels, execution);
  panels_.reserve(columns_before(rows) * lane_count);
  panels_.resize(columns_before(rows) * lane_count);
  for_columns(size_ / lane_count, panels.size(),
              [](double from, float& to) { to = static_cast<float>(from); });
  size_ = rows;
}

}  // namespace tlsim
