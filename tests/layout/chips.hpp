#pragma once

// Layouts for the tests. Lengths are given in micrometres.

#include <algorithm>
#include <cmath>
#include <initializer_list>
#include <numbers>
#include <optional>
#include <stdexcept>

#include "tlsim/layout.hpp"

namespace tlsim::layout::chips {

inline constexpr double um = 1e-6;
inline constexpr double quarter_turn = std::numbers::pi / 2;
inline constexpr Substrate silicon{.eps_r = 11.45};

inline Point at(double x, double y) { return {x * um, y * um}; }
inline Rectangle rectangle(double x0, double y0, double x1, double y1) { return {at(x0, y0), at(x1, y1)}; }
inline Circle circle(double x, double y, double r) { return {at(x, y), r * um}; }
inline Polygon polygon(std::initializer_list<double> xy) {
  Polygon result;
  for (const double* x = xy.begin(); x != xy.end(); x += 2) result.vertices.push_back(at(x[0], x[1]));
  return result;
}
inline Shape etch(const Figure& figure) { return {.layer = Layer::etch, .figure = figure}; }
inline Shape metal(const Figure& figure, double gap = 0) {
  return {.layer = Layer::metal, .figure = figure, .gap = gap > 0 ? std::optional(gap * um) : std::nullopt};
}
inline Step straight(double length) { return Straight{length * um}; }
inline Step left(double degrees, double r) { return Arc{degrees / 90 * quarter_turn, r * um}; }
inline Step right(double degrees, double r) { return left(-degrees, r); }

inline Path path(End start, Point from, double degrees, double w, double s, std::vector<Step> steps,
                 End finish) {
  return {.start = start,
          .at = from,
          .direction = degrees / 90 * quarter_turn,
          .w = w * um,
          .s = s * um,
          .steps = std::move(steps),
          .finish = finish};
}

inline Layout line(double length, double w = 10, double s = 6, Substrate substrate = silicon) {
  return {.substrate = substrate,
          .nodes = 2,
          .paths = {path(Cut{0}, at(0, 0), 0, w, s, {straight(length)}, Cut{1})}};
}

inline Layout open_strip() {
  return {.substrate = silicon,
          .nodes = 1,
          .paths = {path(Open{}, at(0, 0), 0, 10, 6, {straight(200)}, Open{})},
          .pins = {{.node = 0, .at = at(100, 0)}}};
}

inline Layout fingers() {
  Layout layout{.substrate = silicon,
                .nodes = 2,
                .shapes = {etch(rectangle(-26, -6, 88, 28)), metal(rectangle(-20, 0, 0, 22)),
                           metal(rectangle(62, 0, 82, 22))},
                .pins = {{.node = 0, .at = at(-18, 11)}, {.node = 1, .at = at(80, 11)}}};
  for (const double y : {0, 12}) {
    layout.shapes.push_back(metal(rectangle(0, y, 60, y + 4)));
    layout.shapes.push_back(metal(rectangle(2, y + 6, 62, y + 10)));
  }
  return layout;
}

/// Record cap_0554 of LFL-Lab/SQuADDS (MIT licence).
inline Layout xmon() {
  return {.substrate = {.eps_r = 11.45, .h = 350 * um},
          .nodes = 2,
          .shapes = {metal(rectangle(-312.474, -14.7925, 312.474, 14.7925), 33.683),
                     metal(rectangle(-14.7925, -312.474, 14.7925, 312.474), 33.683),
                     metal(rectangle(-74.6955, 364.253, 74.6955, 372.377), 8.928),
                     metal(rectangle(-74.6955, 260.511, -66.5715, 372.377), 8.928),
                     metal(rectangle(66.5715, 260.511, 74.6955, 372.377), 8.928),
                     metal(rectangle(-5, 372.377, 5, 425.138), 8.928)},
          .pins = {{.node = 0, .at = at(0, -310)}, {.node = 1, .at = at(0, 423)}}};
}

/// A quarter-wave resonator beside a feedline, with w3 of ground between them.
inline Layout paper_chip(double w3, double r = 20) {
  const double arc = quarter_turn * r;
  return {
      .substrate = silicon,
      .nodes = 2,
      .paths = {path(Cut{0}, at(-900, 0), 0, 16, 8, {straight(1800)}, Cut{1}),
                path(Short{}, at(-200 - r, 23.5 + w3 + r + 3600 - arc), -90, 7, 4,
                     {straight(3600 - arc), left(90, r), straight(400), left(90, r), straight(1000 - arc)},
                     Open{})}};
}

/// The dimensions are from LFL-Lab/cavity_sweeps, by the Levenson-Falk Lab.
inline Layout meander_with_claw() {
  const double reach = 178.307, claw = 15, palm = -1214.9 + claw, side = 60.1 + claw;
  std::vector<Step> steps{straight(200), right(90, 25), straight(125), right(90, 50), straight(reach + 12.5)};
  for (int k = 1; k <= 4; ++k)
    steps.insert(steps.end(), {left(180, 50), straight(2 * reach - 100), right(180, 50),
                               straight((k < 4 ? 2 : 1) * reach - 100)});
  steps.insert(steps.end(), {left(90, 50), straight(135.1 - claw)});
  return {.substrate = silicon,
          .nodes = 2,
          .paths = {path(Cut{0}, at(0, -225), 90, 11.7, 5.1, {straight(450)}, Cut{1}),
                    path(Short{}, at(-29.8, 112.5), -90, 11.7, 5.1, steps, Join{})},
          .shapes = {metal(polygon({palm, -side, palm, side, -1429.9, side, -1429.9, 60.1, -1214.9, 60.1,
                                    -1214.9, -60.1, -1429.9, -60.1, -1429.9, -side}),
                           5.1)}};
}

/// Mirrored in the x axis if asked, then turned about the origin, and then shifted.
inline Layout moved(Layout layout, double degrees, bool mirrored = false, Point shift = {}) {
  const double angle = degrees / 90 * quarter_turn, sense = mirrored ? -1 : 1;
  const auto move = [&](Point& point) {
    const std::complex<double> z = std::complex(point.x, sense * point.y) * std::polar(1.0, angle);
    point = {z.real() + shift.x, z.imag() + shift.y};
  };
  for (Path& path : layout.paths) {
    move(path.at);
    path.direction = sense * path.direction + angle;
    for (Step& step : path.steps) {
      if (auto* arc = std::get_if<Arc>(&step)) arc->angle *= sense;
      if (mirrored && std::holds_alternative<Meander>(step))
        throw std::logic_error("a meander has one sense");
    }
  }
  for (Shape& shape : layout.shapes) {
    if (const auto* box = std::get_if<Rectangle>(&shape.figure)) {
      const auto [a, b] = *box;
      shape.figure = Polygon{{a, {b.x, a.y}, b, {a.x, b.y}}};
    }
    if (auto* round = std::get_if<Circle>(&shape.figure))
      move(round->centre);
    else
      std::ranges::for_each(std::get<Polygon>(shape.figure).vertices, move);
  }
  for (Pin& pin : layout.pins) {
    move(pin.at);
    if (pin.to) move(*pin.to);
  }
  return layout;
}

inline Layout with_tolerance(Layout layout, double tolerance) {
  layout.tolerance = tolerance;
  return layout;
}

}  // namespace tlsim::layout::chips
