#include "fields/section/linear_algebra.hpp"

#include <Eigen/LU>
#include <algorithm>
#include <cmath>
#include <utility>

#include "support/constants.hpp"

namespace tlsim::coplanar {
namespace {

using RowMajorMatrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

Eigen::Map<const RowMajorMatrix> view(const Matrix<double>& a) {
  const auto size = static_cast<Eigen::Index>(a.size());
  return {a.entries().data(), size, size};
}

Matrix<double> from_eigen(const Eigen::MatrixXd& a) {
  Matrix<double> result(static_cast<std::size_t>(a.rows()));
  Eigen::Map<RowMajorMatrix>(result.entries().data(), a.rows(), a.cols()) = a;
  return result;
}

Eigen::MatrixXd from_columns(const std::vector<std::vector<double>>& columns) {
  Eigen::MatrixXd result(columns.front().size(), columns.size());
  Eigen::Index index = 0;
  for (const std::vector<double>& column : columns) {
    result.col(index++) = Eigen::Map<const Eigen::VectorXd>(column.data(), result.rows());
  }
  return result;
}

/// Factorises in place, since a copy of a large matrix costs a good part of the time.
Eigen::MatrixXd solve_in_place(Eigen::MatrixXd a, const Eigen::MatrixXd& b) {
  return Eigen::PartialPivLU<Eigen::Ref<Eigen::MatrixXd>>(a).solve(b);
}

}  // namespace

Matrix<double> solve(const Matrix<double>& a, const Matrix<double>& b) {
  return from_eigen(solve_in_place(view(a), view(b)));
}

Matrix<double> transposed(const Matrix<double>& a) { return from_eigen(view(a).transpose()); }

Matrix<double> symmetrised(const Matrix<double>& a) {
  return from_eigen((view(a) + view(a).transpose()) / 2);
}

Matrix<double> scaled(const Matrix<double>& a, double factor) {
  return a.map([factor](double entry) { return factor * entry; });
}

double relative_difference(const Matrix<double>& a, const Matrix<double>& b, const Matrix<double>& scale) {
  double largest = 0;
  for (std::size_t i = 0; i < a.size(); ++i) {
    for (std::size_t k = 0; k < a.size(); ++k) {
      const double unit = std::sqrt(scale(i, i)) * std::sqrt(scale(k, k));
      const double difference = std::abs(a(i, k) - b(i, k)) / unit;
      if (std::isnan(difference)) return infinity;
      largest = std::max(largest, difference);
    }
  }
  return largest;
}

std::vector<std::vector<double>> minimise(const Matrix<double>& a,
                                          const std::vector<std::vector<std::size_t>>& groups,
                                          const std::vector<std::vector<double>>& targets) {
  // A Lagrange multiplier for each group borders the matrix.
  const auto size = static_cast<Eigen::Index>(a.size());
  const auto border = static_cast<Eigen::Index>(groups.size());
  Eigen::MatrixXd system = Eigen::MatrixXd::Zero(size + border, size + border);
  system.topLeftCorner(size, size) = view(a);
  Eigen::Index multiplier = size;
  for (const std::vector<std::size_t>& group : groups) {
    for (const std::size_t member : group) {
      const auto entry = static_cast<Eigen::Index>(member);
      system(multiplier, entry) = system(entry, multiplier) = 1;
    }
    ++multiplier;
  }
  Eigen::MatrixXd right = Eigen::MatrixXd::Zero(size + border, static_cast<Eigen::Index>(targets.size()));
  right.bottomRows(border) = from_columns(targets);

  const Eigen::MatrixXd solution = solve_in_place(std::move(system), right);
  std::vector<std::vector<double>> minima;
  for (const auto& column : solution.colwise()) minima.emplace_back(column.data(), column.data() + size);
  return minima;
}

Matrix<double> projected(const Matrix<double>& a, const std::vector<std::vector<double>>& vectors) {
  const Eigen::MatrixXd basis = from_columns(vectors);
  const Eigen::MatrixXd image = view(a) * basis;
  return symmetrised(from_eigen(basis.transpose() * image));
}

}  // namespace tlsim::coplanar
