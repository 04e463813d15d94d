#pragma once

// Seeded families of thin metal, as designers draw it. None of them holds a mistake.

#include <random>

#include "layout/chips.hpp"

namespace tlsim::layout::chips {

/// A flat ring in a round hole, slit on the +x axis, with a pin across the slit.
inline void add_ring(Layout& layout, double r, double w, double slit) {
  const int steps = std::max(180, static_cast<int>(25 * std::sqrt(r / w)));  // a sagitta below 1% of w
  Polygon ring;
  for (const double side : {1.0, -1.0})
    for (int k = 0; k <= steps; ++k) {
      const double radius = r + side * w / 2, first = std::asin(slit / 2 / radius);
      const double angle = side * std::lerp(first, 4 * quarter_turn - first, static_cast<double>(k) / steps);
      ring.vertices.push_back(at(radius * std::cos(angle), radius * std::sin(angle)));
    }
  layout.shapes.push_back(metal(ring));
  const double y = slit / 2 + w / 4, x = std::sqrt(r * r - y * y);
  layout.pins.push_back({.node = layout.nodes++, .at = at(x, y), .to = at(x, -y)});
}

class ThinChip {
 public:
  explicit ThinChip(unsigned seed) : engine_(seed) { engine_.discard(8); }

  /// Two floating pads, or one pad and the ground, with leads that narrow in steps towards the junction.
  Layout transmon() {
    const double width = any(150, 1000), height = any(40, 300), apart = any(10, 120), pocket = any(20, 300);
    const bool floats = !one_in(3);
    const double x = one_in(2) ? 0 : between(-0.45, 0.45) * width, tip = any(0.1, 2), clear = any(0.1, 2);
    const double bottom = floats ? -apart / 2 - height - pocket : -apart / 2;
    Layout layout{.substrate = silicon, .nodes = 1};
    if (one_in(4)) layout.substrate.h = any(280, 700) * um;
    layout.shapes = {
        etch(rectangle(-width / 2 - pocket, bottom, width / 2 + pocket, apart / 2 + height + pocket)),
        metal(rectangle(-width / 2, apart / 2, width / 2, apart / 2 + height))};
    if (floats)
      layout.shapes.push_back(metal(rectangle(-width / 2, -apart / 2 - height, width / 2, -apart / 2)));
    const auto style = engine_() % 4;
    const double stem = tip + any(1, 6), finger = between(0.2, 0.6) * (apart - clear) / 2 + clear / 2;
    for (const double side : {1.0, -1.0}) {
      const double root = side * (apart / 2 + 1);
      if (style == 1)
        layout.shapes.push_back(metal(rectangle(x - stem / 2, side * finger, x + stem / 2, root)));
      if (style == 2)
        layout.shapes.push_back(metal(polygon(
            {x - stem, root, x + stem, root, x + tip / 2, side * finger, x - tip / 2, side * finger})));
      // In the last style the two leads pass each other, side by side.
      const double own = style == 3 ? x + side * (tip + clear) / 2 : x,
                   end = style == 3 ? -finger / 2 : clear / 2;
      layout.shapes.push_back(metal(rectangle(own - tip / 2, side * end, own + tip / 2, root)));
    }
    const Point pin = style == 3 ? at(x + (tip + clear) / 2, 0) : at(x, clear / 2 + tip / 2);
    layout.pins = {{.node = 0, .at = pin, .to = Point{2 * x * um - pin.x, -pin.y}}};
    if (one_in(2)) {
      const double w = any(4, 12), y = apart / 2 + height + pocket + any(10, 50);
      layout.paths = {
          path(Cut{layout.nodes++}, at(width / 4, y + 200), -90, w, 0.6 * w, {straight(200)}, Open{5 * um})};
    }
    return layout;
  }

  /// A finger capacitor and a meandered wire in a kinetic film, in a pocket beside a feedline.
  Layout detector() {
    const double finger = any(1, 4), pitch = finger + any(1, 4), width = any(60, 300), rail = any(2, 8);
    const double wire = any(0.2, 3), turn = wire + any(1, 6), reach = between(0.2, 0.45) * width,
                 pocket = any(5, 40);
    const int pairs = 1 + static_cast<int>(engine_() % 5), turns = 1 + static_cast<int>(engine_() % 3);
    const double left = -width / 2, right = width / 2, base = -2 * pairs * pitch - turn;
    const double bottom = base - 2 * turns * turn - wire, w = any(8, 30), s = any(2, 10);
    Layout layout{.substrate = {.eps_r = 11.45, .lk = any(1, 200) * 1e-12}, .nodes = 2};
    const double feed = pocket + any(2, 10) + s + w / 2, half = right + rail + pocket;
    layout.paths = {path(Cut{0}, at(-half - 50, feed), 0, w, s, {straight(2 * half + 100)}, Cut{1})};
    layout.shapes = {etch(rectangle(-half, bottom - pocket, half, pocket)),
                     metal(rectangle(left - rail, base - wire, left, 0)),
                     metal(rectangle(right, bottom, right + rail, 0)),
                     metal(rectangle(left, base - wire, reach, base))};
    const auto add = [&](double x0, double y, double x1, double height) {
      layout.shapes.push_back(metal(rectangle(x0, y - height, x1, y)));
    };
    for (int k = 0; k < pairs; ++k) {
      add(left, -2 * k * pitch, right - (pitch - finger), finger);
      add(left + (pitch - finger), -(2 * k + 1) * pitch, right, finger);
    }
    for (int k = 0; k < turns; ++k) {
      const double y = base - 2 * k * turn;
      add(reach - wire, y, reach, turn + wire);
      add(-reach, y - turn, reach, wire);
      add(-reach, y - turn, -reach + wire, turn + wire);
      add(-reach, y - 2 * turn, k + 1 == turns ? right : reach, wire);
    }
    return layout;
  }

  /// A round or rectangular loop of wire with a slit, in a wide hole.
  Layout loop() {
    const double r = any(4, 150), w = any(0.1, std::min(5.0, r / 5)), slit = any(0.1, 1.5),
                 hole = r * any(1.5, 15);
    Layout layout{.substrate = silicon};
    if (one_in(4)) layout.substrate.lk = any(0.1, 100) * 1e-12;
    const double x = between(-0.2, 0.2) * (hole - r);
    layout.shapes = {one_in(3) ? etch(circle(x, 0, 1.5 * hole))
                               : etch(rectangle(x - hole, -hole, x + hole, 1.2 * hole))};
    if (one_in(3)) {
      add_ring(layout, r, w, slit);
      return layout;
    }
    const double y = between(0.4, 1) * r, g = slit / 2;
    layout.shapes.push_back(
        metal(polygon({r,     g,  r,     y,     -r,    y,     -r,    -y,    r,     -y,    r,     -g,
                       r - w, -g, r - w, w - y, w - r, w - y, w - r, y - w, r - w, y - w, r - w, g})));
    layout.pins = {{.node = layout.nodes++, .at = at(r - w / 2, g + w / 4), .to = at(r - w / 2, -g - w / 4)}};
    return layout;
  }

 private:
  bool one_in(unsigned count) { return engine_() % count == 0; }
  double between(double low, double high) {
    return std::lerp(low, high, static_cast<double>(engine_()) / 4294967296.0);
  }
  /// Evenly in the logarithm.
  double any(double low, double high) { return low * std::pow(high / low, between(0, 1)); }

  std::mt19937 engine_;
};

}  // namespace tlsim::layout::chips
