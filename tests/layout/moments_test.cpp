// What the fast integrals rest on: the polynomials of the moments, the tables of kernels, and coarse loops.

#include "fields/layout/integrals/green.hpp"
#include "fields/layout/integrals/quadrature.hpp"
#include "fields/layout/kernels/polynomials.hpp"
#include "fields/layout/mesh/coarse_loops.hpp"
#include "layout/checks.hpp"

namespace tlsim::layout::testing {
namespace {

TEST_CASE("layout: the polynomials across a cell are orthogonal") {
  const PlainRule rule = gauss_rules()[most_moments];
  MatrixXd values(most_moments, rule.count);
  for (std::size_t q = 0; q < rule.count; ++q)
    polynomials_across(rule.nodes[q], std::sqrt(rule.weights[q]), most_moments,
                       values.col(as_count(q)).data());
  const MatrixXd gram = values.lazyProduct(values.transpose());
  CHECK((gram - MatrixXd(gram.diagonal().asDiagonal())).norm() < 1e-12);
  CHECK(gram.diagonal().minCoeff() > 0.03);
}

TEST_CASE("layout: the integrals of a tabulated kernel are those of its images") {
  const Green film = (*energy_kernels(std::array{Sheet({.eps_r = 11.45, .lk = 20e-12})},
                                      {1 * um, 100 * um, 0.01}, default_tolerance, false)
                           .film)[0];
  const PlainCell near{{0, 0, um, 0, 0}, {0, um, um, 0, 0}};
  const auto rule_of = [](const PlainCell& cell) {
    return ProductRule{
        &cell, moment_rule(Direction::along, 3), moment_rule(Direction::across_evenly, 3), {1, {1}}};
  };
  for (const double x : {3 * um, 47 * um, 9000 * um}) {
    const PlainCell far{{x, 0, um, 0, 0}, {x, um, um, 0, 0}};
    std::array<double, 2 * lane_count> of_table{}, of_images{};
    const ImageList images{film.shallow.size(), film.shallow.data()};
    kernels().integrate_far({rule_of(near), rule_of(far), {}, film.table.view(), of_table.data()});
    kernels().integrate_far({rule_of(near), rule_of(far), images, {}, of_images.data()});
    CHECK(miss(of_table[0], of_images[0]) < 2e-8);
  }
}

/// A disc of 50 µm in a hole, both drawn with a chord for each half degree.
Layout finely_drawn_disc(double gap) {
  const auto polygon = [](double radius, double phase) {
    Polygon drawn;
    for (int k = 0; k < 720; ++k)
      drawn.vertices.push_back(point_at(std::polar(radius * um, phase + k * pi / 360)));
    return drawn;
  };
  return {.substrate = silicon,
          .nodes = 1,
          .shapes = {etch(polygon(50 + gap, 0.3)), metal(polygon(50, 0))},
          .pins = {{.node = 0, .at = at(1, 0)}}};
}

TEST_CASE("layout: coarse loops drop a mask's fine chords, but not beside a narrow slit") {
  const auto vertices = [](double gap) {
    return coarse_loops_of(assemble(finely_drawn_disc(gap)).faces[0]).loops.at(0).size();
  };
  CHECK(vertices(20) < 50);
  CHECK(vertices(0.2) > 150);  // Fewer would stray by over 10 nm.
  for (const double gap : {20.0, 0.2}) {
    Layout round = finely_drawn_disc(gap);
    round.shapes = {metal(circle(0, 0, 50), gap)};
    CHECK(miss(capacitance_of(finely_drawn_disc(gap)).maxwell[0][0], capacitance_of(round).maxwell[0][0]) <
          default_tolerance);
  }
}

}  // namespace
}  // namespace tlsim::layout::testing
