// Thin wires, leads and slits beside wide gaps.

#include <cstdlib>

#include "fields/coplanar_solver.hpp"
#include "layout/checks.hpp"
#include "layout/thin_chips.hpp"

namespace tlsim::layout::testing {
namespace {

TEST_CASE("layout: two rings in a wide hole" * doctest::test_suite("slow")) {
  const double r = 100, w = 2, a = 10;
  Layout rings{.substrate = silicon, .shapes = {etch(circle(0, 0, 3000))}};
  add_ring(rings, r, w, 0.5);
  add_ring(rings, a, 1, 0.2);
  const Multiport model = multiport_of(rings, 1 * GHz);
  const double own = loop_inductance(model, 0, 0);
  const double mutual = (own + loop_inductance(model, 1, 1) - loop_inductance(model, 0, 1)) / 2;
  // A flat ring is a round wire of radius w/4, and the small ring takes the first two terms of the large
  // one's field.
  CHECK(miss(own, mu0 * r * um * (std::log(32 * r / w) - 2)) < 3e-3);
  CHECK(miss(mutual, mu0 * pi * a * a / (2 * r) * um * (1 + 3 * a * a / (8 * r * r))) < 1e-2);
}

TEST_CASE("layout: a nanowire is its cross-section, in any film" * doctest::test_suite("slow")) {
  for (const double lk : {0.0, 0.1e-12, 3e-12, 100e-12, 2e-9}) {
    CAPTURE(lk);
    const Layout wire = line(1000, 0.1, 20, {.eps_r = 11.45, .lk = lk});
    const CoplanarConstants section =
        solve_coplanar({{.eps_r = 11.45, .lk = lk}, {20 * um, 0.1 * um, 20 * um}});
    const Multiport model = multiport_of(wire, 1e6);
    CHECK(miss(loop_inductance(model, 0, 1), section.inductance(0, 0) * 1000 * um) < model.accuracy.error);
    const Capacitance c = capacitance_of(wire);
    CHECK(miss(c.maxwell[0][0], section.capacitance(0, 0) * 1000 * um) < c.accuracy.error);
  }
}

TEST_CASE("layout: rounding does not show in a nanowire of any length" * doctest::test_suite("slow")) {
  const Substrate film{.eps_r = 11.45, .lk = 2e-9};
  const double per_length = solve_coplanar({film, {20 * um, 0.1 * um, 20 * um}}).inductance(0, 0);
  for (const double length : {900.0, 1100.0, 1300.0, 2000.0, 3000.0}) {
    CAPTURE(length);
    const Multiport model = multiport_of(line(length, 0.1, 20, film), 1e6);
    CHECK(miss(loop_inductance(model, 0, 1), per_length * length * um) < model.accuracy.error);
  }
}

TEST_CASE("layout: a step of half a micrometre in a lead hardly changes two wide pads") {
  const auto capacitance = [](double step) {
    Layout pads{.substrate = silicon,
                .nodes = 1,
                .shapes = {etch(rectangle(-450, -400, 450, 400))},
                .pins = {{.node = 0, .at = at(-20, 0), .to = at(20, 0)}}};
    for (const double s : {-1.0, 1.0})
      pads.shapes.insert(pads.shapes.end(), {metal(rectangle(12 * s, -180, 250 * s, 180)),
                                             metal(rectangle(12 * s, -190, 14 * s, -175)),
                                             metal(rectangle(7 * s, -190 - step, 12 * s, -188 - step))});
    return capacitance_of(pads).maxwell[0][0];
  };
  CHECK(miss(capacitance(0.5), capacitance(0)) < 5e-4);
}

/// Each is solved at the default tolerance, and again turned, and so on another mesh, at a fifth of it.
/// TLSIM_SEEDS=100 runs the whole family.
void check_family(Layout (ThinChip::*draw)(), double highest_frequency, unsigned quick_seeds) {
  const char* asked = std::getenv("TLSIM_SEEDS");
  const unsigned long seeds = asked != nullptr ? std::stoul(asked) : quick_seeds;
  for (unsigned seed = 0; seed < seeds; ++seed) {
    CAPTURE(seed);
    const Layout layout = (ThinChip(seed).*draw)();
    const Multiport usual = multiport_of(layout, highest_frequency);
    const Multiport turned = multiport_of(with_tolerance(moved(layout, 37 + seed), 2e-4), highest_frequency);
    CHECK(difference(usual, turned) < usual.accuracy.error);
  }
}

TEST_CASE("layout: seeded transmons with leads" * doctest::test_suite("slow")) {
  check_family(&ThinChip::transmon, 8 * GHz, 5);
}
TEST_CASE("layout: seeded lumped detectors" * doctest::test_suite("slow")) {
  check_family(&ThinChip::detector, 12 * GHz, 2);
}
TEST_CASE("layout: a detector whose highest degrees are not enough gets a finer mesh" *
          doctest::test_suite("slow")) {
  // In a film of 197 pH, its first mesh misses the tolerance with over 5000 unknowns.
  const Layout layout = ThinChip(80).detector();
  CHECK(multiport_of(layout, 12 * GHz).accuracy.error < default_tolerance);
}
TEST_CASE("layout: seeded loops" * doctest::test_suite("slow")) { check_family(&ThinChip::loop, 8 * GHz, 4); }

TEST_CASE("layout: a pin across a slit in a kinetic film converges on a finer mesh" *
          doctest::test_suite("slow")) {
  // The slit is 0.17 µm wide in a wire of 1.9 µm, and the first mesh misses the tolerance. The expected value
  // is that of a turned copy at a fifth of the tolerance.
  const Multiport model = multiport_of(ThinChip(33).loop(), 8 * GHz);
  CHECK(miss(loop_inductance(model, 0, 0), 10.394e-9) < model.accuracy.error);
}

}  // namespace
}  // namespace tlsim::layout::testing
