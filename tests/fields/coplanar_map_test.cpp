#include <array>

#include "fields/coplanar_helpers.hpp"

namespace tlsim::testing {
namespace {

constexpr double both_half_spaces = eps0 * (1 + silicon);

Matrix<double> three_by_three(const std::array<double, 9>& entries) {
  Matrix<double> matrix(3);
  matrix.entries().assign(entries.begin(), entries.end());
  return matrix;
}

TEST_CASE("cpw: one strip matches the elliptic formula") {
  for (const double gap : {1e-8, 1e-4, 0.03, 0.6, 40.0, 1e4, 1e8}) {
    CAPTURE(gap);
    const double ratio = elliptic_ratio(1 / (1 + 2 * gap), 2 * std::sqrt(gap * (1 + gap)) / (1 + 2 * gap));
    CoplanarGeometry geometry = on_silicon({gap, 1, gap});
    geometry.mu_r = 3;
    const CoplanarConstants line = solve_coplanar(geometry);
    CHECK(line.capacitance(0, 0) == within(1e-14, 2 * both_half_spaces * ratio));
    CHECK(line.substrate_capacitance(0, 0) == within(1e-14, 2 * eps0 * silicon * ratio));
    CHECK(line.inductance(0, 0) == within(1e-14, mu0 / (2 * (1 + 1.0 / 3) * ratio)));
    CHECK(line.kinetic_fraction == std::vector{0.0});
    CHECK(line.converged);
  }
}

TEST_CASE("cpw: the paper's coupler and its two lines") {
  const Matrix<double> in_picofarads =
      three_by_three({171.98443291, -45.193211026, -14.628001563, -45.193211026, 137.16219933, -57.008332463,
                      -14.628001563, -57.008332463, 165.13696994});
  CHECK(mismatch(solve_coplanar(paper_coupler()).capacitance, in_picofarads, 1e-12) < 1e-10);

  const auto impedance = [](double strip, double gap) {
    const CoplanarConstants line = solve_coplanar(on_silicon({gap, strip, gap}));
    return std::sqrt(line.inductance(0, 0) / line.capacitance(0, 0));
  };
  CHECK(impedance(16, 8) == within(1e-10, 48.290338749));
  CHECK(impedance(7, 4) == within(1e-10, 50.188446656));
}

TEST_CASE("cpw: the coupling of Figure 4") {
  for (const auto& [w3, kappa] : {std::pair{1.0, 0.146437405},
                                  {2.0, 0.124236185},
                                  {5.0, 0.0867997097},
                                  {10.0, 0.0563118914},
                                  {20.0, 0.0304014286}}) {
    CoplanarGeometry notch = on_silicon({8, 16, 8, w3, 4, 7, 4});
    notch.wiring = {1, 0, 2};
    const Matrix<double> c = solve_coplanar(notch).capacitance;
    CHECK(-c(0, 1) / std::sqrt(c(0, 0) * c(1, 1)) == within(5e-9, kappa));  // nine digits are given
  }
}

// The next values come from mpmath at 50 digits, with powers of x for the numerator and Gauss–Chebyshev sums.
TEST_CASE("cpw: three strips against 50-digit arithmetic") {
  const Matrix<double> ordinary =
      three_by_three({1.5601668913834974, -0.40997287001075601, -0.13269877592819249, -0.40997287001075601,
                      1.2442749527908524, -0.5171544385508798, -0.13269877592819249, -0.5171544385508798,
                      1.4980497286202232});
  CHECK(mismatch(solve_coplanar(paper_coupler()).capacitance, ordinary, both_half_spaces) < 1e-14);

  const Matrix<double> unequal =
      three_by_three({5.0134989094538836, -0.98925920121802288, -0.0064464931819258233, -0.98925920121802288,
                      1.000045688816626, -0.00011109429356203743, -0.0064464931819258233,
                      -0.00011109429356203743, 0.78176850446855697});
  const CoplanarGeometry geometry = on_silicon({1, 10000, 1, 1, 10000, 1, 3});
  CHECK(mismatch(solve_coplanar(geometry).capacitance, unequal, both_half_spaces) < 1e-13);
}

TEST_CASE("cpw: sixteen strips of very unequal widths against 50-digit arithmetic") {
  constexpr std::array<double, 5> pattern{1, 10000, 3, 40, 2500};
  std::vector<double> widths(33);
  for (std::size_t i = 0; i < widths.size(); ++i) widths[i] = pattern[i % pattern.size()];
  const Matrix<double> c = solve_coplanar(on_silicon(widths)).capacitance;
  CHECK(c(0, 0) / both_half_spaces == within(1e-13, 5.6931207649157504));
  CHECK(c(7, 7) / both_half_spaces == within(1e-13, 0.30274987307603911));
  CHECK(c(15, 15) / both_half_spaces == within(1e-13, 6.3515396582191193));
  CHECK(c(0, 1) / both_half_spaces == within(1e-9, -1.6533478776453266));
  CHECK(c(0, 15) / both_half_spaces == within(1e-9, -0.010730371726669646));
  CHECK(c(3, 11) / both_half_spaces == within(1e-9, -5.0107009913561801e-5));
  CHECK(c(7, 8) / both_half_spaces == within(1e-9, -0.0032487621913633816));
  CHECK(c(14, 15) / both_half_spaces == within(1e-9, -2.9893918353480663));
}

TEST_CASE("cpw: all modes of 64 strips have one speed, and all mutual capacitances are negative") {
  std::vector<double> widths(129);
  for (std::size_t i = 0; i < widths.size(); ++i) widths[i] = static_cast<double>(1 + i * i % 17);
  const CoplanarConstants bus = solve_coplanar(on_silicon(widths));
  CHECK(bus.converged);
  CHECK(product_mismatch(bus.inductance, bus.capacitance, (1 + silicon) / 2 / (c0 * c0)) < 1e-14);
  CHECK(std::ranges::count_if(bus.capacitance.entries(), [](double c) { return c < 0; }) == 64 * 63);
}

TEST_CASE("cpw: wiring joins, grounds and renumbers strips") {
  CoplanarGeometry geometry = paper_coupler();
  const Matrix<double> c = solve_coplanar(geometry).capacitance;

  geometry.wiring = {1, 2, 1};
  const CoplanarConstants butt = solve_coplanar(geometry);
  REQUIRE(butt.capacitance.size() == 2);
  CHECK(butt.capacitance(0, 0) == within(1e-14, c(0, 0) + 2 * c(0, 2) + c(2, 2)));
  CHECK(butt.capacitance(0, 1) == within(1e-14, c(0, 1) + c(2, 1)));
  CHECK(butt.capacitance(1, 1) == within(1e-14, c(1, 1)));
  CHECK(product_mismatch(butt.inductance, butt.capacitance, (1 + silicon) / 2 / (c0 * c0)) < 1e-14);

  geometry.wiring = {2, 0, 1};
  const CoplanarConstants notch = solve_coplanar(geometry);
  REQUIRE(notch.capacitance.size() == 2);
  CHECK(notch.capacitance(0, 0) == within(1e-14, c(2, 2)));
  CHECK(notch.capacitance(0, 1) == within(1e-14, c(0, 2)));
  CHECK(notch.capacitance(1, 1) == within(1e-14, c(0, 0)));
  CHECK(product_mismatch(notch.inductance, notch.capacitance, (1 + silicon) / 2 / (c0 * c0)) < 1e-14);
}

}  // namespace
}  // namespace tlsim::testing
