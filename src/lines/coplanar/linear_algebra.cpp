#include "lines/coplanar/linear_algebra.hpp"

#include <Eigen/LU>
#include <algorithm>
#include <cmath>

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

}  // namespace

Matrix<double> solve(const Matrix<double>& a, const Matrix<double>& b) {
  return from_eigen(Eigen::PartialPivLU<Eigen::MatrixXd>(view(a)).solve(Eigen::MatrixXd(view(b))));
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

}  // namespace tlsim::coplanar
