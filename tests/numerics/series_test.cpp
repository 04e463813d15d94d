#include "circuits.hpp"
#include "numerics/matrix_algebra.hpp"
#include "numerics/numerical_series.hpp"

namespace tlsim::test {

TEST_CASE("series have the known Taylor coefficients") {
  const auto basis = std::make_shared<const Monomials>(1, 6);
  const Series x = Series::variable(basis, 0);
  CHECK(miss(exp(2.0 * x).coefficient(6), 64.0 / 720) < 1e-14);
  CHECK(miss(log(1.0 + x).coefficient(6), -1.0 / 6) < 1e-14);
  CHECK(miss((1.0 / sqrt(1.0 - x * x)).coefficient(6), 5.0 / 16) < 1e-14);
  CHECK(miss((1.0 / (1.0 - x - x * x)).coefficient(6), 13.0) < 1e-14);  // Fibonacci
  CHECK(pow(x, 3).coefficient(3) == 1.0);
  CHECK_FALSE(sqrt(x).is_finite());
}

TEST_CASE("matrix functions of a series need no eigenvectors") {
  const auto basis = std::make_shared<const Monomials>(1, 5);
  const Series x = Series::variable(basis, 0);
  Matrix<Series> rotation(2);
  rotation.entries() = {0.0, 7.0 + x, -7.0 - x, 0.0};
  CHECK(miss(exp(rotation)(0, 1).coefficient(5), std::cos(7.0) / 120) < 1e-11);
  Matrix<Series> square(2);
  square.entries() = {1.0 + x * x, 2.0 * x, 2.0 * x, 1.0 + x * x};
  CHECK(miss(sqrt(square)(0, 1).coefficient(1), 1.0) < 1e-14);
  CHECK(std::abs(sqrt(square)(0, 1).coefficient(5)) < 1e-13);
}

TEST_CASE("eigenvalues that are equal up to rounding get independent vectors") {
  Matrix<Complex> a(2);
  a.entries() = {1.0, 1e-17, 0.0, Complex(1, 1e-30)};
  CHECK(largest_entry(inverse(eigensystem(a).vectors)) < 2);
}

TEST_CASE("the series of a function of real numbers matches the exact one") {
  const auto basis = std::make_shared<const Monomials>(2, 4);
  const std::vector<Series> arguments{2.0 + Series::variable(basis, 0),
                                      3.0 * exp(Series::variable(basis, 1))};
  const auto function = [](std::span<const double> x) { return std::vector{std::log(x[0] + x[1]) / x[0]}; };
  const Series found = numerical_series(function, arguments, std::vector{2.0, 3.0}).values[0];
  const Series exact = log(arguments[0] + arguments[1]) / arguments[0];
  for (std::size_t m = 0; m < basis->size(); ++m)
    CHECK(std::abs(found.coefficient(m) - exact.coefficient(m)) < 1e-7);
}

}  // namespace tlsim::test
