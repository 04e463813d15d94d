// Arrays of equal parts, and the other savings of a lumped detector, against solutions without them.

#include "fields/layout/mesh/equal_parts.hpp"
#include "fields/layout/reduce/solutions.hpp"
#include "layout/checks.hpp"

namespace tlsim::layout::testing {
namespace {

constexpr Substrate film{.eps_r = 11.45, .lk = 20e-12};

/// A feedline, and at each pitch a loop of wire that is closed by two fingers. The second is shorter by the
/// trim.
Layout detectors(const std::vector<double>& trims, double pitch) {
  Layout layout = line(pitch * static_cast<double>(trims.size()) + 200, 10, 6, film);
  for (double x = 100; const double trim : trims) {
    layout.shapes.push_back(etch(rectangle(x - 15, 20, x + 215, 110)));
    for (const std::array<double, 4> box : {std::array<double, 4>{0, 30, 194, 33},
                                            {6 + trim, 36, 200, 39},
                                            {0, 30, 3, 75},
                                            {0, 72, 150, 75},
                                            {147, 72, 150, 87},
                                            {40, 84, 150, 87},
                                            {40, 84, 43, 99},
                                            {40, 96, 200, 99},
                                            {197, 36, 200, 99}})
      layout.shapes.push_back(metal(rectangle(x + box[0], box[1], x + box[2], box[3])));
    x += pitch;
  }
  return layout;
}

AssemblyMesh mesh_of(const Assembly& chip) {
  return build_mesh(chip, {.longest_cell = 250 * um, .with_currents = true, .is_film = {true, false}});
}

Multiport solved(const Layout& layout, unsigned threads = 2, double highest_omega = infinity) {
  const Assembly chip = assemble(layout);
  return multiport_on(
      chip, mesh_of(chip),
      {.substrate = film, .kinetic_shares = {1, 1}, .dense_cells = 0, .highest_omega = highest_omega},
      20 * GHz, {threads});
}

/// Of the same pixels without their feedline.
std::vector<double> frequencies_alone(const std::vector<double>& trims, unsigned threads = 2,
                                      double highest_omega = infinity) {
  std::vector<double> found = resonant_frequencies(
      solved({.substrate = film, .shapes = detectors(trims, 1000).shapes}, threads, highest_omega));
  std::erase_if(found, [](double f) { return f > 20 * GHz; });
  return found;
}

TEST_CASE("layout: the pixels of an array are equal parts, and its feedline is none") {
  const Assembly chip = assemble(detectors({0, 0, 40}, 300));
  const AssemblyMesh mesh = mesh_of(chip);
  const std::vector<CellLayer> layers = layers_of(mesh, {true, false});
  const EqualParts equal(mesh, layers, 1e-5);
  std::array<std::size_t, 3> counts{}, with_earlier_peer{};
  for (std::size_t k = 0; k < layers.size(); ++k) {
    const Complex place = layers[k].shape.edge.middle / um,
                  way = place - layers[equal.peers[k]].shape.edge.middle / um;
    CHECK((equal.parts[k] == none) == (place.imag() < 15));
    CHECK(std::abs(way - 300 * std::round(way.real() / 300)) < 1e-6);
    if (equal.parts[k] == none) continue;
    const auto pixel = static_cast<std::size_t>((place.real() - 50) / 300);
    ++counts.at(pixel);
    with_earlier_peer.at(pixel) += equal.peers[k] != k ? 1 : 0;
  }
  CHECK(with_earlier_peer[0] == 0);
  CHECK(with_earlier_peer[1] == counts[1]);
  CHECK(with_earlier_peer[2] > counts[2] / 2);
  CHECK(with_earlier_peer[2] < counts[2]);
}

TEST_CASE("layout: a pixel that shares its matrices resonates as it does alone, on any count of threads" *
          doctest::test_suite("slow")) {
  const std::vector<double> trims{0, 0, 1, 40};
  const std::vector<double> together = frequencies_alone(trims);
  REQUIRE(together.size() == trims.size());
  for (std::size_t k = 1; k < trims.size(); ++k)
    CHECK(miss(together[k], frequencies_alone({trims[k]}).at(0)) < 1e-4);
  CHECK(miss(together[0], together[1]) < 2e-5);
  CHECK(frequencies_alone(trims, 3) == together);
}

TEST_CASE("layout: detectors without a terminal are refined as those on a feedline are" *
          doctest::test_suite("slow")) {
  const Layout fed = detectors({0}, 300);
  const Layout alone{.substrate = film, .shapes = fed.shapes};
  // The feedline's gaps leave less ground beside the pixel, which hardly carries its current.
  CHECK(miss(frequencies_alone({0}).at(0), resonant_frequencies(solved(fed)).at(0)) < 2e-3);
  CHECK(2 * solved(alone).accuracy.unknowns > solved(fed).accuracy.unknowns);
}

// Over a metal back no field is quiet, so all the fluxes of the feedline's slender cells have their electric
// energy.
TEST_CASE("layout: the slender cells of a film make no false modes" * doctest::test_suite("slow")) {
  Layout layout = detectors({0, 0, 1, 40}, 1000);
  layout.substrate.h = 300 * um;
  layout.substrate.back = Backing::metal;
  const auto below = [&](double highest_frequency) {
    std::vector<double> found = resonant_frequencies(multiport_of(layout, highest_frequency));
    std::erase_if(found, [](double f) { return f > 24 * GHz; });
    return found;
  };
  const std::vector<double> narrow = below(26 * GHz), wide = below(33 * GHz);
  REQUIRE(narrow.size() == wide.size());
  for (std::size_t k = 0; k < wide.size(); ++k) CHECK(miss(narrow[k], wide[k]) < default_tolerance / 2);
}

TEST_CASE("layout: quiet fields lose no electric energy that counts" * doctest::test_suite("slow")) {
  const double whole = frequencies_alone({0}).at(0),
               quiet = frequencies_alone({0}, 2, 2 * pi * 20 * GHz).at(0);
  CHECK(quiet != whole);
  CHECK(miss(quiet, whole) < default_tolerance / 50);

  const Assembly chip = assemble(meander_with_claw());
  const AssemblyMesh mesh = build_mesh(chip, {.longest_cell = 2250 * um, .with_currents = true});
  const auto pole = [&](double highest_omega) {
    return resonance(
        multiport_on(chip, mesh, {.substrate = silicon, .highest_omega = highest_omega}, 8 * GHz, {2}),
        6.6 * GHz, 50);
  };
  const Resonance plain = pole(infinity), faster = pole(2 * pi * 8 * GHz);
  CHECK(miss(faster.f, plain.f) < default_tolerance / 50);
  CHECK(miss(faster.q, plain.q) < default_tolerance);
}

}  // namespace
}  // namespace tlsim::layout::testing
