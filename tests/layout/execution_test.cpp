// Threads, progress, cancellation, the cache, and a tolerance out of reach.

#include <thread>

#include "fields/layout/reduce/solutions.hpp"
#include "layout/checks.hpp"

namespace tlsim::layout::testing {
namespace {

/// The solver ignores tand, but the cache does not.
Layout uncached(Layout layout) {
  static int count = 0;
  layout.substrate.tand = 1e-9 * ++count;
  return layout;
}

TEST_CASE("layout: no result depends on the count of threads" * doctest::test_suite("slow")) {
  const auto one = solve_multiport(uncached(meander_with_claw()), 8 * GHz, {1});
  const auto five = solve_multiport(uncached(meander_with_claw()), 8 * GHz, {5});
  REQUIRE(one != five);
  REQUIRE(one->modes.size() == five->modes.size());
  CHECK(one->series_inductance == five->series_inductance);
  for (std::size_t k = 0; k < one->modes.size(); ++k) {
    CHECK(one->modes[k].capacitance == five->modes[k].capacitance);
    CHECK(one->modes[k].turns == five->modes[k].turns);
  }
  CHECK(solve_capacitance(uncached(xmon()), {1})->maxwell ==
        solve_capacitance(uncached(xmon()), {3})->maxwell);
}

TEST_CASE("layout: equal layouts are solved once") {
  CHECK(solve_capacitance(open_strip()) == solve_capacitance(open_strip()));
  CHECK(solve_multiport(line(300), 12 * GHz) == solve_multiport(line(300), 12 * GHz));
}

TEST_CASE("layout: a solve shows its progress, and can be cancelled and begun again" *
          doctest::test_suite("slow")) {
  const Layout layout = uncached(meander_with_claw());
  Progress progress;
  std::string stage;
  {
    const std::jthread watcher([&](const std::stop_token& stop) {
      while (progress.done == 0 && !stop.stop_requested()) std::this_thread::yield();
      stage = progress.stage;
      progress.cancelled = true;
    });
    CHECK_THROWS_AS(solve_multiport(layout, 8 * GHz, {2, &progress}), Cancelled);
  }
  CHECK_HAS(stage, "layout");
  progress.cancelled = false;
  CHECK(solve_multiport(layout, 8 * GHz, {2, &progress})->accuracy.converged);
  CHECK_HAS(progress.stage.load(), "the layout's modes");
  CHECK(progress.done > 0);
}

TEST_CASE("layout: a tolerance that cannot be met says so" * doctest::test_suite("slow")) {
  // The field at the tip of a needle is too singular for the highest degrees on this mesh.
  const Chip needle = build_chip({.substrate = silicon,
                                  .nodes = 1,
                                  .shapes = {etch(circle(10, 0, 50)), metal(polygon({0, -2, 40, 0, 0, 2}))},
                                  .pins = {{0, at(1, 0)}}});
  const Accuracy coarse = capacitance_on(needle, build_mesh(needle, {}), {silicon, 1e-5, true}, {}).accuracy;
  CHECK(!coarse.converged);
  CHECK(coarse.error > 1e-5);
  CHECK(coarse.worst_place.has_value());
}

}  // namespace
}  // namespace tlsim::layout::testing
