// Each mistake is named, with its part and its place.

#include "fields/layout/drawing/inspection.hpp"
#include "layout/checks.hpp"

namespace tlsim::layout::testing {
namespace {

using Kind = Part::Kind;

LayoutError error_of(const std::function<void()>& work) {
  try {
    work();
  } catch (const LayoutError& error) {
    return error;
  }
  return {"no error", {}};
}

/// The place must lie within `reach` micrometres of `near`.
void check_mistake(const Layout& layout, const std::string& words, Part part, std::optional<Point> near = {},
                   double reach = 0.01) {
  const LayoutError error = error_of([&] { solve_capacitance(layout); });
  CAPTURE(words);
  CHECK_HAS(error.what(), words);
  CHECK(error.part == part);
  const Point place = error.place.value_or(Point{1, 1});
  if (near) CHECK(std::hypot(place.x - near->x, place.y - near->y) < reach * um);
}

Layout strip_with(std::vector<Shape> shapes) {
  Layout layout = open_strip();
  layout.shapes = std::move(shapes);
  return layout;
}

Layout line_with(std::vector<Step> steps) {
  Layout layout = line(1);
  layout.paths[0].steps = std::move(steps);
  return layout;
}

TEST_CASE("layout: a pin must lie on metal of its own") {
  Layout layout = open_strip();
  layout.pins[0].at = at(100, 8);
  check_mistake(layout, "the pin lies on bare substrate, at [100um 8um]", {Kind::pin}, at(100, 8));
  layout.pins[0].at = at(100, 30);
  check_mistake(layout, "the pin lies on the ground", {Kind::pin}, at(100, 30));
  layout.pins[0] = {0, at(100, 0), at(50, -7)};
  check_mistake(layout, "`to` lies on bare substrate", {Kind::pin}, at(50, -7));
  layout.pins[0].to = at(50, 0);
  check_mistake(layout, "no gap lies between", {Kind::pin}, at(100, 0));
  layout.pins = {{0, at(100, 0)}, {0, at(20, 0)}};
  check_mistake(layout, "already has a pin", {Kind::pin, 1}, at(20, 0));
  layout.pins.clear();
  check_mistake(layout, "neither a pin nor a cut", {Kind::node});
}

TEST_CASE("layout: pins around a ring have no capacitance matrix") {
  Layout ring = strip_with({metal(rectangle(0, 11, 200, 20), 6)});
  ring.nodes = 3;
  ring.pins = {{0, at(100, 0)}, {1, at(100, 15)}, {2, at(50, 0), at(50, 15)}};
  check_mistake(ring, "the other terminals fix this one's voltage", {Kind::pin, 2}, at(50, 0));
}

TEST_CASE("layout: the mistakes of a path") {
  check_mistake(line_with({straight(50), left(90, 11), straight(50)}), "too tight for its line",
                {Kind::path_step, 0, 1}, at(50, 0));
  check_mistake(line_with({straight(100), left(270, 30), straight(100)}), "the path crosses itself",
                {Kind::path_step, 0, 2}, at(70, 0), 8);
  check_mistake(line_with({straight(50), straight(-5)}), "must be positive", {Kind::path_step, 0, 1},
                at(50, 0));
  check_mistake(line_with({}), "no length", {Kind::path}, at(0, 0));
  check_mistake(line_with({Meander{1000 * um, 100 * um, 30 * um}}), "at least 4 r", {Kind::path_step},
                at(0, 0));

  Layout two = line(200);
  two.paths.push_back(path(Short{}, at(80, -100), 90, 4, 2, {straight(20), straight(200)}, Short{}));
  check_mistake(two, "two paths cross", {Kind::path_step, 1, 1}, at(80, 0), 6);
  CHECK(error_of([&] { outline(two); }).other == Part{Kind::path_step, 0, 0});
  two.paths[1] = path(Short{}, at(80, -100), 90, 4, 2, {straight(92)}, Join{});
  check_mistake(two, "the join meets no other metal", {Kind::path_finish, 1}, at(80, -8));
  two.paths[1].steps = {straight(40)};
  check_mistake(two, "the join meets no other metal", {Kind::path_finish, 1}, at(80, -60));
  two.paths[1] = path(Short{}, at(80, -100), 90, 4, 2, {straight(92)}, Short{});
  check_mistake(two, "the short meets no ground", {Kind::path_finish, 1}, at(80, -8));

  check_mistake(strip_with({metal(rectangle(199, -3, 230, 3))}), "the open end touches", {Kind::path_finish},
                at(200, 0));
  Layout blocked = line_with({straight(100), Bridge{}, straight(100)});
  blocked.shapes = {etch(rectangle(80, 0, 120, 40))};
  check_mistake(blocked, "the bridge needs", {Kind::path_step, 0, 1}, at(100, 0));
  blocked.shapes = {etch(rectangle(-10, 0, 20, 40))};
  check_mistake(blocked, "must be cut where it is a plain line", {Kind::path}, at(0, 0));
}

TEST_CASE("layout: the mistakes of a shape") {
  const Shape sound = etch(circle(0, 300, 10));
  check_mistake(strip_with({sound, etch(polygon({0, 100, 40, 140, 40, 100, 0, 140}))}),
                "the polygon crosses itself", {Kind::shape, 1}, at(20, 120));
  check_mistake(strip_with({etch(polygon({0, 100, 40, 140, 0, 100}))}), "three different corners",
                {Kind::shape});
  check_mistake(strip_with({sound, etch(rectangle(50, 11.004, 60, 30))}), "a sliver", {Kind::shape, 1},
                at(55, 11), 5.1);
  check_mistake(strip_with({metal(rectangle(50, 5.003, 60, 9))}), "a sliver", {Kind::shape}, at(55, 5), 5.1);
  check_mistake(strip_with({etch(rectangle(50, 50, 60, 50.002))}), "makes a sliver", {Kind::shape},
                at(50, 50));
  check_mistake(strip_with({etch(circle(0, std::nan(""), 1))}), "from the origin", {Kind::shape});
  check_mistake({.substrate = silicon}, "nothing is etched", {});
}

TEST_CASE("layout: settings out of range") {
  for (const Substrate& substrate : {Substrate{.eps_r = 0.5},
                                     {.eps_r = 4, .tand = -1},
                                     {.eps_r = 4, .h = 0},
                                     {.eps_r = 4, .back = Backing::metal},
                                     {.eps_r = 4, .lid = -1},
                                     {.eps_r = 4, .lid_eps_r = 4},
                                     {.eps_r = 4, .lid = um, .lid_eps_r = 0.5},
                                     {.eps_r = 4, .lk = -1e-12},
                                     {.eps_r = 4, .lk = 1}})
    CHECK(error_of([&] { outline(line(100, 10, 6, substrate)); }).part == Part{Kind::substrate});
  check_mistake(with_tolerance(line(100), 1e-9), "the tolerance must lie between", {});
  CHECK_THROWS_AS(solve_multiport(line(100), infinity), LayoutError);
}

TEST_CASE("layout: a vast layout is refused before it is drawn") {
  check_mistake(line(2e5), "too large", {Kind::path_step});
  check_mistake(strip_with({etch(circle(3e5, 0, 10))}), "spans more than", {Kind::shape});
  Layout fine = line(1, 0.1, 0.1);
  fine.paths[0].steps = {Meander{0.09, 0.8 * um, 0.2 * um}};
  check_mistake(fine, "quarter turns", {Kind::path_step});
  fine = line(50000);
  fine.paths[0].bridge_spacing = 0.02 * um;
  check_mistake(fine, "bridges", {Kind::path_step});
  fine.nodes = 1'000'000'000;
  check_mistake(fine, "nodes", {});
}

TEST_CASE("layout: too many cells are refused before any field is integrated" * doctest::test_suite("slow")) {
  Layout holes = open_strip();
  for (int row = 0; row < 110; ++row)
    for (int column = 0; column < 110; ++column)
      holes.shapes.push_back(etch(rectangle(10 * column, 20 + 10 * row, 10 * column + 5, 24 + 10 * row)));
  Progress progress;
  CHECK_HAS(error_of([&] { solve_capacitance(holes, {1, &progress}); }).what(), "the layout is too large");
  CHECK(progress.total == 0);
  CHECK_HAS(error_of([&] { solve_multiport(line(90000), 1e13); }).what(), "the layout is too large");
}

}  // namespace
}  // namespace tlsim::layout::testing
