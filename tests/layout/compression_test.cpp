// The compressed matrices of a large mesh, against the dense ones of the same mesh.

#include "fields/layout/limits.hpp"
#include "fields/layout/reduce/probes.hpp"
#include "fields/layout/reduce/solutions.hpp"
#include "layout/checks.hpp"

namespace tlsim::layout::testing {
namespace {

constexpr std::size_t always_dense = 100'000;

/// Square pads 150 µm apart, along a slanting line.
Layout row_of_pads(std::size_t count, const Substrate& substrate) {
  Layout layout{.substrate = substrate, .nodes = count};
  for (std::size_t k = 0; k < count; ++k) {
    const double x = 150 * static_cast<double>(k), y = x / 5;
    layout.shapes.push_back(metal(rectangle(x, y, x + 60, y + 60), 20));
    layout.pins.push_back({k, at(x + 30, y + 30)});
  }
  return layout;
}

TEST_CASE("layout: compression keeps the crosstalk, on any count of threads" * doctest::test_suite("slow")) {
  const Substrate substrate{.eps_r = 11.45, .h = 300 * um, .back = Backing::metal};
  const Assembly chip = assemble(row_of_pads(8, substrate));
  const AssemblyMesh mesh = build_mesh(chip, {});
  const auto solve = [&](double tolerance, std::size_t dense_cells, unsigned threads) {
    return capacitance_on(chip, mesh,
                          {.substrate = substrate,
                           .tolerance = tolerance,
                           .electric_only = true,
                           .dense_cells = dense_cells,
                           .with_boxes = dense_cells == 0},
                          {threads});
  };
  // Dense matrices also drop small moments, so the reference has a finer tolerance.
  const Table dense = solve(1e-4, always_dense, 2).maxwell;
  const Capacitance compressed = solve(default_tolerance, 0, 1);
  CHECK(difference(compressed.maxwell, dense) < compressed.accuracy.error);
  // The estimate does not cover such weak entries, down to 1e-4 of the diagonal.
  for (std::size_t k = 3; k < 6; ++k) CHECK(miss(compressed.maxwell[2][k], dense[2][k]) < 3e-3);
  CHECK(solve(default_tolerance, 0, 3).maxwell == compressed.maxwell);
}

TEST_CASE("layout: compression keeps the multiport of a chip that is small enough for the sanitizers") {
  Layout layout = row_of_pads(5, silicon);
  layout.nodes = 7;
  layout.paths.push_back(path(Cut{5}, at(0, -60), 0, 10, 6, {straight(500)}, Cut{6}));
  const Assembly chip = assemble(layout);
  const AssemblyMesh mesh = build_mesh(chip, {.with_currents = true});
  REQUIRE(mesh.cells.size() > 200);  // more than one patch
  const auto solve = [&](std::size_t dense_cells) {
    return multiport_on(chip, mesh,
                        {.substrate = silicon,
                         .tolerance = 0.003,
                         .dense_cells = dense_cells,
                         .with_boxes = dense_cells == 0},
                        GHz, {2});
  };
  CHECK(difference(solve(0), solve(always_dense)) < 1e-3);
}

TEST_CASE("layout: compression keeps the coupling between two faces" * doctest::test_suite("slow")) {
  Layout layout = row_of_pads(6, silicon);
  layout.facing = {8 * um, silicon};
  for (const Shape& shape : moved(row_of_pads(6, silicon), 3, false, at(35, 10)).shapes)
    layout.shapes.emplace_back(shape).face = 1;
  const Assembly chip = assemble(layout);
  const AssemblyMesh mesh = build_mesh(chip, {});
  const auto solve = [&](std::size_t dense_cells) {
    return capacitance_on(chip, mesh,
                          {.substrate = silicon,
                           .electric_only = true,
                           .dense_cells = dense_cells,
                           .with_boxes = dense_cells == 0,
                           .facing = layout.facing},
                          {2})
        .maxwell;
  };
  CHECK(difference(solve(0), solve(always_dense)) < 1e-3);
}

TEST_CASE("layout: compression keeps a resonator's frequency and Q" * doctest::test_suite("slow")) {
  Layout layout = meander_with_claw();
  layout.paths[1].bridge_spacing = 700 * um;
  const Assembly chip = assemble(layout);
  const AssemblyMesh mesh = build_mesh(chip, {.longest_cell = 2500 * um, .with_currents = true});
  const auto solve = [&](std::size_t dense_cells) {
    return multiport_on(chip, mesh,
                        {.substrate = silicon, .dense_cells = dense_cells, .with_boxes = dense_cells == 0},
                        8 * GHz, {2});
  };
  const Multiport dense = solve(always_dense), compressed = solve(0);
  CHECK(difference(compressed, dense) < 1e-4);
  CHECK(miss(resonance(compressed, 6.6 * GHz, 50).q, resonance(dense, 6.6 * GHz, 50).q) < 1e-3);
}

TEST_CASE("layout: compression keeps the inductances of equal loops in a film" *
          doctest::test_suite("slow")) {
  const Substrate film{.eps_r = 11.45, .lk = 20e-12};
  Layout layout{.substrate = film, .nodes = 4};
  for (std::size_t k = 0; k < 4; ++k)
    layout.paths.push_back(
        path(Cut{k}, at(0, 60 * static_cast<double>(k)), 0, 3, 6, {straight(300)}, Short{}));
  const Assembly chip = assemble(layout);
  const AssemblyMesh mesh = build_mesh(chip, {.with_currents = true, .is_film = {true, false}});
  const auto solve = [&](std::size_t dense_cells) {
    return multiport_on(chip, mesh,
                        {.substrate = film,
                         .kinetic_shares = {1, 1},
                         .dense_cells = dense_cells,
                         .with_boxes = dense_cells == 0},
                        GHz, {2});
  };
  REQUIRE(mesh.cells.size() > 100);  // With their edges, that is more than one patch.
  CHECK(difference(solve(0), solve(always_dense)) < 1e-4);
}

TEST_CASE("layout: modes share a probe only where they lie apart") {
  // Each of 40 modes has its own patch and a tail in the next ones. The last two fill the chip.
  MatrixXd energies = MatrixXd::Constant(40, 42, 1.0 / 40);
  for (Count mode = 0; mode < 40; ++mode)
    for (Count patch = 0; patch < 40; ++patch) energies(patch, mode) = std::pow(0.01, std::abs(patch - mode));
  const Probes probes = probes_for(energies, VectorXd::Ones(42), 0);
  REQUIRE(probes.members.cols() == 16);
  CHECK(probes.members.rowwise().sum() == VectorXd::Ones(42));
  const MatrixXd together = product(probes.members, probes.members.transpose());
  CHECK(together.bottomRows(2).sum() == 2);
  CHECK(together.diagonal(1).sum() == 0);
  for (std::size_t mode = 0; mode < 40; ++mode) CHECK(std::ranges::count(probes.owners[mode], mode) == 1);
}

// A dense mesh is one patch, so each of its modes has a probe of its own.
TEST_CASE("layout: shared probes keep an array's error estimate, and where each mode has its energy" *
          doctest::test_suite("slow")) {
  Layout layout = line(1000);
  for (int k = 0; k < 24; ++k)
    layout.paths.push_back(path(Open{}, at(0, 600 + 2000 * k), 0, 10, 6, {straight(1000 - 10 * k)}, Short{}));
  const Assembly chip = assemble(layout);
  const AssemblyMesh mesh = build_mesh(chip, {.longest_cell = 200 * um, .with_currents = true});
  const auto solve = [&](std::size_t dense_cells) {
    return multiport_on(chip, mesh,
                        {.substrate = silicon, .dense_cells = dense_cells, .with_boxes = dense_cells == 0},
                        42 * GHz, {2});
  };
  const Multiport dense = solve(always_dense), shared = solve(0);
  REQUIRE(shared.energy_map.magnetic.loads.rows() < shared.energy_map.magnetic.fields.cols());
  CHECK(miss(shared.accuracy.error, dense.accuracy.error) < 0.1);
  const auto shares = [](const Multiport& multiport, std::size_t resonator) {
    const auto islands = static_cast<std::size_t>(
        std::ranges::count_if(multiport.modes, [](const Multiport::Mode& mode) { return !mode.inductance; }));
    std::vector<Complex> voltages(multiport.modes.size()), currents(2 + voltages.size() - islands);
    voltages[islands + resonator] = 50;  // as in the mode's own impedance
    currents[2 + resonator] = 1;
    const std::vector<double> all = multiport.energy_map.distribution(voltages, currents).shares;
    return VectorXd(VectorXd::Map(all.data(), std::ssize(all)));
  };
  for (std::size_t k = 0; k < 24; ++k) CHECK((shares(shared, k) - shares(dense, k)).lpNorm<1>() < 0.01);
}

TEST_CASE("layout: compression keeps the splitting of equal neighbours, on any count of threads" *
          doctest::test_suite("slow")) {
  Layout layout = line(1000);
  for (int k = 0; k < 12; ++k)  // The first two are equal, and the lowest.
    layout.paths.push_back(
        path(Open{}, at(0, 300 + 200 * k), 0, 10, 6, {straight(5000 - 100 * std::max(k, 1))}, Short{}));
  const Assembly chip = assemble(layout);
  const AssemblyMesh mesh = build_mesh(chip, {.longest_cell = 2000 * um, .with_currents = true});
  const auto solve = [&](double tolerance, std::size_t dense_cells, unsigned threads, double precision = 1) {
    return resonant_frequencies(multiport_on(chip, mesh,
                                             {.substrate = silicon,
                                              .tolerance = tolerance,
                                              .dense_cells = dense_cells,
                                              .with_boxes = dense_cells == 0,
                                              .precision = precision},
                                             8 * GHz, {threads}));
  };
  const std::vector<double> finer = solve(1e-4, always_dense, 2),
                            dense = solve(default_tolerance, always_dense, 2),
                            compressed = solve(default_tolerance, 0, 1);
  for (std::size_t k = 0; k < 12; ++k) CHECK(miss(compressed.at(k), finer.at(k)) < default_tolerance);
  CHECK(miss(compressed[1] - compressed[0], dense[1] - dense[0]) < 0.02);
  // The splitting is a twentieth of the tolerance, so it feels the choice of unknowns. At the coarsest
  // tolerance none are added. With finer integrals, that leaves only what the factors change.
  const std::vector<double> plain = solve(coarsest_tolerance, always_dense, 2, 30),
                            same = solve(coarsest_tolerance, 0, 2, 30);
  CHECK(miss(same[1] - same[0], plain[1] - plain[0]) < 2e-3);
  CHECK(solve(default_tolerance, 0, 3) == compressed);
}

}  // namespace
}  // namespace tlsim::layout::testing
