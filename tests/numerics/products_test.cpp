// The hand-written products against Eigen's.

#include <doctest/doctest.h>

#include "numerics/algebra/cholesky.hpp"
#include "numerics/algebra/lanes.hpp"

namespace tlsim {
namespace {

TEST_CASE("algebra: products with floats, at every instruction set and beyond the range of floats") {
  const simd::Set usual = simd::active();
  for (const simd::Set set : simd::available()) {
    simd::active() = set;
    for (const Count rows : {1, 15, 64, 65, 128, 129, 300})
      for (const Count columns : {1, 7, 17, 33}) {
        const MatrixXf a = MatrixXf::Random(rows, columns);
        const MatrixXd x = 1e-60 * MatrixXd::Random(columns, 19), y = MatrixXd::Random(rows, 3),
                       exact = a.cast<double>();
        const auto times = [&](const MatrixXd& vectors, Count size, bool is_transposed) {
          return in_lanes(vectors, size, [&](std::vector<Floats>& lanes, unsigned /*threads*/) {
            std::vector<Floats> image(static_cast<std::size_t>(size));
            is_transposed ? add_inner(a, lanes.data(), image.data())
                          : add_product(a, lanes.data(), image.data());
            lanes = image;
          });
        };
        const double rounding = std::numeric_limits<float>::epsilon() * exact.norm();
        CHECK((times(x, rows, false) - exact.lazyProduct(x)).norm() < rounding * x.norm());
        CHECK((times(y, columns, true) - exact.transpose().lazyProduct(y)).norm() < rounding * y.norm());
      }
  }
  simd::active() = usual;
}

TEST_CASE("algebra: a Cholesky factor that grows solves its equations") {
  const MatrixXd root = MatrixXd::Random(232, 400), a = root.lazyProduct(root.transpose());
  GrowingCholesky factor;
  for (const Count size : {8, 32, 232}) {
    const auto rows_from = [&](std::size_t first) {
      std::vector<Floats> columns(static_cast<std::size_t>(size));
      for (Count column = 0; Floats & rows : columns) {
        for (Count row = as_count(first); float& entry : rows.lane)
          entry = static_cast<float>(a(std::min(row++, size - 1), column));
        ++column;
      }
      return columns;
    };
    factor.grow(static_cast<std::size_t>(size), rows_from, {2});
    const MatrixXd b = MatrixXd::Random(size, 3);
    const MatrixXd x = in_lanes(b, size, [&](std::vector<Floats>& rows, unsigned /*threads*/) {
      factor.solve_lower(rows);
      factor.solve_upper(rows);
    });
    CHECK((a.topLeftCorner(size, size).lazyProduct(x) - b).norm() < 1e-5 * b.norm());
  }
}

TEST_CASE("algebra: products of a tall matrix with runs of zeros") {
  MatrixXd a = MatrixXd::Random(900, 260);
  a.topLeftCorner(600, 200).setZero();
  a.middleRows(256, 256).setZero();
  const MatrixXd b = MatrixXd::Random(260, 9), exact = a.lazyProduct(b);
  CHECK((product(a, b, 2) - exact).norm() < 1e-11);
  CHECK((inner(a, exact, 2) - a.transpose().lazyProduct(exact)).norm() < 1e-9);
  MatrixXd rest = exact;
  subtract_product(rest, a, b, 2);
  CHECK(rest.norm() < 1e-11);
  multiply_in_place(a, b, 2);
  CHECK((a - exact).norm() < 1e-11);
}

}  // namespace
}  // namespace tlsim
