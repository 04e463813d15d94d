#include "fields/layout/dense.hpp"

#include <Eigen/Eigenvalues>
#include <Eigen/QR>

#include "fields/layout/lane_buffer.hpp"

namespace tlsim::layout {

Dense product(const Dense& a, const Dense& b) { return a * b; }

Dense inner(const Dense& a, const Dense& b) { return a.transpose() * b; }

Dense joined(const Dense& a, const Dense& b) {
  Dense both(a.rows(), a.cols() + b.cols());
  std::copy_n(b.data(), b.size(), std::copy_n(a.data(), a.size(), both.data()));
  return both;
}

Dense in_lanes(const Dense& columns, const std::function<void(std::vector<Lanes>&)>& map) {
  Dense result(columns.rows(), columns.cols());
  std::vector<Lanes> rows;
  for (Count first = 0; first < columns.cols(); first += as_count(lane_count)) {
    const Count lanes = std::min(as_count(lane_count), columns.cols() - first);
    set_to_zeros(rows, static_cast<std::size_t>(columns.rows()));
    for (std::size_t r = 0; r < rows.size(); ++r)
      for (Count lane = 0; lane < lanes; ++lane) rows[r].lane[lane] = columns(as_count(r), first + lane);
    map(rows);
    for (std::size_t r = 0; r < rows.size(); ++r)
      for (Count lane = 0; lane < lanes; ++lane) result(as_count(r), first + lane) = rows[r].lane[lane];
  }
  return result;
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
