// Closed forms, and laws that any solution must keep.

#include "fields/layout/drawing/assembly.hpp"
#include "fields/layout/solve/field_problem.hpp"
#include "layout/checks.hpp"

namespace tlsim::layout::testing {
namespace {

TEST_CASE("layout: a disc in a distant ground") {
  // The ground, with its hole of radius b, lowers the disc's potential by Q/(2 π² ε b), up to order a²/b³.
  const double a = 10, b = 400, epsilon = eps0 * (1 + 11.45) / 2;
  const Layout disc{.substrate = silicon,
                    .nodes = 1,
                    .shapes = {etch(circle(0, 0, b)), metal(circle(0, 0, a))},
                    .pins = {{.node = 0, .at = at(1, 0)}}};
  const Capacitance c = capacitance_of(disc);
  CHECK(miss(c.maxwell[0][0], 8 * epsilon * a * um / (1 - 4 * a / (pi * pi * b))) < c.accuracy.error);
}

TEST_CASE("layout: a disc close under a lid" * doctest::test_suite("slow")) {
  // The disc and the lid are parallel plates. What the rim adds grows as the radius, and so cancels,
  // except that in the open half-space below it grows as 2 eps0 a ln a.
  const auto capacitance = [](double radius) {
    return capacitance_of({.substrate = {.eps_r = 1, .lid = 2 * um},
                           .nodes = 1,
                           .shapes = {metal(circle(0, 0, radius), 10)},
                           .pins = {{.node = 0, .at = at(1, 0)}}})
        .maxwell[0][0];
  };
  const double plates = eps0 * pi * (400 * 400 - 2 * 200 * 200) * um / 2,
               below = 2 * eps0 * 400 * um * std::log(2.0);
  CHECK(miss(capacitance(400) - 2 * capacitance(200), plates + below) < 1e-3);
}

/// Φ²/(2 energy) for a flux Φ that is trapped in the hole. No terminal can do that, so this uses K itself.
double inductance_of_hole(const Figure& figure) {
  const Execution execution{1};
  const Mesh mesh = build_mesh(assemble({.substrate = silicon, .shapes = {etch(figure)}}).faces[0], {});
  Space space(mesh, true, {}, execution);
  for (int round = 0; round < 2; ++round)
    space.refine(std::vector(space.solenoidal().enrichments.size(), false),
                 std::vector(space.divergent().enrichments.size(), true), execution);
  const EnergyKernels kernel_set = energy_kernels(std::array{Sheet(silicon)}, {}, 1e-4, false);
  const std::vector<Cluster> clusters = clusters_of(space.layers(), space.equal_parts(), 16, true);
  Interaction interaction(space.layers(), clusters, kernel_set.greens, 1e-4, true, execution);
  std::vector<Orders> orders;
  for (const CellBasis& basis : space.bases()) orders.push_back(basis.orders());
  interaction.set_orders(orders, orders, execution);
  EnergyOperator energy(EnergyOperator::Kind::magnetic, kernel_set.magnetic, space, interaction);
  energy.update(execution);
  EnergyMatrix k(energy, clusters, space.layers().size(), 1e-4);
  k.update(0, execution);

  MatrixXd fluxes(k.size(), 1);
  for (Count row = 0; const GlobalField& field : energy.unknowns())
    fluxes(row++, 0) = field[0].field.i == 1 && field[0].field.j == 1 ? 1 : 0;
  return k.lower_solved(fluxes, 1).squaredNorm();
}

TEST_CASE("layout: the inductance of a hole" * doctest::test_suite("slow")) {
  CHECK(miss(inductance_of_hole(circle(3, 4, 50)), 2 * mu0 * 50 * um) < 1e-4);
  // The same problem as the capacitance of a square plate, 0.366787 · 4π eps0 times its side.
  CHECK(miss(inductance_of_hole(rectangle(0, 0, 50, 50)), 0.366787 * pi * mu0 * 50 * um) < 2e-4);
}

Layout three_pads(const std::vector<Pin>& pins) {
  return {.substrate = silicon,
          .nodes = pins.size(),
          .shapes = {etch(rectangle(-20, -20, 140, 70)), metal(rectangle(0, 0, 40, 50)),
                     metal(rectangle(46, 0, 70, 40)), metal(circle(100, 25, 22))},
          .pins = pins,
          .tolerance = 5e-4};
}

const Point first_pad = at(10, 20), second_pad = at(60, 10), third_pad = at(110, 25);

TEST_CASE("layout: an island without a pin floats, and a pin may join two floating pads" *
          doctest::test_suite("slow")) {
  const Table all = capacitance_of(three_pads({{0, first_pad}, {1, second_pad}, {2, third_pad}})).maxwell;
  Table reduced{{0, 0}, {0, 0}};  // with no charge on the third
  for (std::size_t p = 0; p < 2; ++p)
    for (std::size_t q = 0; q < 2; ++q) reduced[p][q] = all[p][q] - all[p][2] * all[2][q] / all[2][2];
  CHECK(difference(capacitance_of(three_pads({{0, first_pad}, {1, second_pad}})).maxwell, reduced) < 5e-4);
  CHECK(miss(reduced[1][1], all[1][1]) > 0.01);

  const double mutual = -reduced[0][1], first = reduced[0][0] - mutual, second = reduced[1][1] - mutual;
  const double between_pads = mutual + first * second / (first + second);
  const Layout junction = three_pads({{0, first_pad, second_pad}});
  CHECK(miss(capacitance_of(junction).maxwell[0][0], between_pads) < 5e-4);
  CHECK(miss(impedance(multiport_of(junction, 8 * GHz), 0, 0, 1e8), 1.0 / (2 * pi * j * 1e8 * between_pads)) <
        5e-4);
}

TEST_CASE("layout: a pad inside a floating ring" * doctest::test_suite("slow")) {
  Layout rings{.substrate = silicon,
               .nodes = 2,
               .shapes = {etch(circle(0, 0, 60)), metal(circle(0, 0, 20)),
                          metal(rectangle(-35, -35, 35, -27)), metal(rectangle(-35, 27, 35, 35)),
                          metal(rectangle(-35, -35, -27, 35)), metal(rectangle(27, -35, 35, 35))},
               .pins = {{0, at(5, 0)}, {1, at(30, 0)}}};
  const Table both = capacitance_of(rings).maxwell;
  rings.nodes = 1;
  rings.pins.pop_back();
  CHECK(miss(capacitance_of(rings).maxwell[0][0], both[0][0] - both[0][1] * both[1][0] / both[1][1]) < 1e-3);
}

TEST_CASE("layout: nodes on one piece of metal share a row, and one on the ground has none") {
  CHECK(capacitance_of(line(300)).row_of_node == std::vector<std::optional<std::size_t>>{0, 0});
  Layout shorted = line(100);
  shorted.nodes = 1;
  shorted.paths[0].finish = Short{};
  const Capacitance c = capacitance_of(shorted);
  CHECK(c.maxwell.empty());
  CHECK(!c.row_of_node.at(0));
}

TEST_CASE("layout: a multiport is a reciprocal circuit of positive L and C" * doctest::test_suite("slow")) {
  Layout thin = paper_chip(2);
  thin.substrate.h = 30 * um;
  for (const auto& [layout, highest] :
       {std::pair(thin, 20 * GHz), {line(20), 100 * GHz}, {fingers(), 10 * GHz}, {line(700), 150 * GHz}}) {
    const Multiport model = *solve_multiport(layout, highest);
    const Table& series = model.series_inductance;
    const double rounding = 1e-9 * (series[0][0] + series[1][1]);
    CHECK(series[0][1] == series[1][0]);
    CHECK(std::min(series[0][0], series[1][1]) >= 0);
    CHECK(std::abs(series[0][1]) <= std::sqrt(series[0][0] * series[1][1]) + rounding);
    for (std::size_t k = 0; k < model.modes.size(); ++k) {
      CHECK(model.modes[k].capacitance > 0);
      CHECK(model.modes[k].inductance.value_or(1) > 0);
      CHECK(model.terms.back().matrix[k][k] > 0);
      CHECK(model.terms.back().matrix[k][k] < model.modes[k].capacitance);
    }
  }
}

TEST_CASE("layout: the field in the gaps adds up to the voltage across them") {
  const Multiport model = multiport_of(line(300), 12 * GHz);
  std::vector<Complex> voltages(model.modes.size());
  voltages[0] = 1 / model.modes[0].turns[0];
  double area = 0, upper = 0, lower = 0;  // ∫ E_y dA over each gap
  for (const FieldPatch& patch : model.field_at(voltages)) {
    Loop corners;
    for (const Point corner : patch.corners.vertices) corners.push_back(position(corner));
    area += signed_area(corners);
    (corners[0].imag() > 0 ? upper : lower) += signed_area(corners) * patch.ey.real();
  }
  CHECK(miss(area, 2 * 6 * um * 300 * um) < 1e-4);
  CHECK(miss(upper, 300 * um) < 0.05);
  CHECK(miss(lower, -300 * um) < 0.05);
}

}  // namespace
}  // namespace tlsim::layout::testing
