#include "fields/layout/algebra/dense.hpp"

#include <Eigen/Eigenvalues>
#include <Eigen/QR>

#include "fields/layout/algebra/lane_buffer.hpp"
#include "support/parallel.hpp"

namespace tlsim::layout {

Dense product(const Dense& a, const Dense& b) { return a * b; }

Dense inner(const Dense& a, const Dense& b) { return a.transpose() * b; }

Dense joined(const Dense& a, const Dense& b) {
  Dense both(a.rows(), a.cols() + b.cols());
  std::copy_n(b.data(), b.size(), std::copy_n(a.data(), a.size(), both.data()));
  return both;
}

void add_product(const Dense& a, const Lanes* x, Lanes* y) {
  const auto rows = static_cast<std::size_t>(a.rows()), columns = static_cast<std::size_t>(a.cols());
  constexpr std::size_t strip = 64;  // columns, which are few enough for the cache to follow
  for (std::size_t first = 0; first < columns; first += strip)
    kernels().multiply(rows, std::min(strip, columns - first), a.data() + first * rows, 1, rows, x + first,
                       y);
}

void add_inner(const Dense& a, const Lanes* x, Lanes* y) {
  const auto rows = static_cast<std::size_t>(a.rows()), columns = static_cast<std::size_t>(a.cols());
  kernels().multiply(columns, rows, a.data(), rows, 1, x, y);
}

Dense in_lanes(const Dense& columns, Count image_rows, const LaneMap& map) {
  return in_lanes(columns, image_rows, std::span(&map, 1));
}

Dense in_lanes(const Dense& columns, Count image_rows, std::span<const LaneMap> maps) {
  Dense result(image_rows, columns.cols());
  std::vector<std::vector<Lanes>> buffers(maps.size());
  const std::size_t batches = (static_cast<std::size_t>(columns.cols()) + lane_count - 1) / lane_count;
  parallel_for(batches, static_cast<unsigned>(maps.size()), [&](std::size_t batch, unsigned worker) {
    std::vector<Lanes>& rows = buffers[worker];
    const Count first = as_count(batch * lane_count);
    const Count lanes = std::min(as_count(lane_count), columns.cols() - first);
    set_to_zeros(rows, static_cast<std::size_t>(columns.rows()));
    for (std::size_t r = 0; r < rows.size(); ++r)
      for (Count lane = 0; lane < lanes; ++lane) rows[r].lane[lane] = columns(as_count(r), first + lane);
    maps[worker](rows);
    for (std::size_t r = 0; r < rows.size(); ++r)
      for (Count lane = 0; lane < lanes; ++lane) result(as_count(r), first + lane) = rows[r].lane[lane];
  });
  return result;
}

Count extend(Dense& basis, const Dense& vectors, double least_part) {
  const Count old = basis.cols();
  Count size = old;
  basis.conservativeResize(vectors.rows(), old + vectors.cols());
  for (Count k = 0; k < vectors.cols(); ++k) {
    Column rest = vectors.col(k);
    for (int pass = 0; pass < 2; ++pass)
      for (Count earlier = 0; earlier < size; ++earlier)
        rest -= basis.col(earlier).dot(rest) * basis.col(earlier);
    if (rest.norm() > least_part * vectors.col(k).norm()) basis.col(size++) = rest / rest.norm();
  }
  basis.conservativeResize(Eigen::NoChange, size);
  return size - old;
}

Orthogonalised orthogonalise(const Dense& gram, const Column& floors) {
  const Count size = gram.rows();
  Dense kept(size, size), overlaps(size, size), dropped(size, size);  // overlaps = gram · kept
  Count rank = 0;
  for (Count k = 0; k < size; ++k) {
    Column combination = Column::Unit(size, k), overlap = gram.col(k);
    for (Count earlier = 0; earlier < rank; ++earlier) {
      const double share = overlaps.col(earlier).dot(combination);
      combination -= share * kept.col(earlier);
      overlap -= share * overlaps.col(earlier);
    }
    if (const double square = combination.dot(overlap); square > floors[k]) {
      kept.col(rank) = combination / std::sqrt(square);
      overlaps.col(rank++) = overlap / std::sqrt(square);
    } else {
      dropped.col(k - rank) = combination;
    }
  }
  return {kept.leftCols(rank), dropped.leftCols(size - rank)};
}

Column least_squares(const Dense& a, const Column& b) { return a.householderQr().solve(b); }

Eigensystem eigensystem(const Dense& symmetric) {
  if (symmetric.size() == 0) return {};
  const Eigen::SelfAdjointEigenSolver<Dense> solver(symmetric);
  return {solver.eigenvalues().reverse(), solver.eigenvectors().rowwise().reverse()};
}

}  // namespace tlsim::layout
