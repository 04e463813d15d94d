#pragma once

// Seeded random layouts. Some hold a mistake, such as a sliver, or a pin on the ground.

#include <random>

#include "layout/chips.hpp"

namespace tlsim::layout::chips {

class RandomChip {
 public:
  /// Every third seed draws on a coarse grid, so that edges and corners coincide.
  explicit RandomChip(unsigned seed) : engine_(seed), on_grid_(seed % 3 == 0) {}

  /// One or two pads with pins, amid overlapping shapes and a winding path.
  Layout pads() {
    Layout layout{.substrate = substrate(), .nodes = 1, .pins = {{.node = 0, .at = at(3.1, 1.7)}}};
    layout.shapes.push_back(with_gap(figure(0, 0), 30));
    if (one_in(2)) {
      const double x = uniform(70, 150), y = uniform(-80, 80);
      layout.shapes.push_back(with_gap(figure(x, y), 30));
      layout.pins.push_back({.node = layout.nodes++, .at = at(x - 1.3, y + 2.9)});
    }
    add_shapes(layout, 0, 0);
    if (one_in(2)) {
      const double w = uniform(2, 12), s = uniform(2, 10), direction = 9 * uniform(0, 40);
      layout.paths.push_back(path(Join{}, at(0, 0), direction, w, s, steps(w / 2 + s), Open{}));
    }
    return layout;
  }

  /// A line between two cuts, and a winding line that starts beside it.
  Layout lines() {
    const double feed_w = uniform(4, 16), feed_s = uniform(2, 10), w = uniform(2, 12), s = uniform(2, 10);
    const double y = feed_w / 2 + feed_s + uniform(-4, 10) + s + w / 2, r = w / 2 + s + uniform(1, 40);
    std::vector<Step> winding = steps(w / 2 + s);
    winding.insert(winding.begin(), {straight(uniform(20, 150)), left(90, r)});
    const End start = one_in(2) ? End{Short{}} : End{Open{}};
    const End finish = one_in(3) ? End{Short{}} : End{Open{uniform(2, 20) * um}};
    Layout layout{.substrate = substrate(),
                  .nodes = 2,
                  .paths = {path(Cut{0}, at(-300, 0), 0, feed_w, feed_s, {straight(700)}, Cut{1}),
                            path(start, at(-50, y), 0, w, s, winding, finish)}};
    for (Path& each : layout.paths)
      if (one_in(3)) each.bridge_spacing = uniform(60, 300) * um;
    if (one_in(2)) add_shapes(layout, 50, 200);
    return layout;
  }

 private:
  bool one_in(unsigned count) { return engine_() % count == 0; }

  double uniform(double low, double high) {
    const double value = low + (high - low) * static_cast<double>(engine_()) / 4294967296.0;
    return on_grid_ ? 5 * std::ceil(value / 5) : value;
  }

  Substrate substrate() {
    if (!one_in(3)) return silicon;
    return {.eps_r = uniform(2, 12),
            .h = uniform(20, 500) * um,
            .back = one_in(2) ? Backing::metal : Backing::air};
  }

  Figure figure(double x, double y) {
    const auto kind = engine_() % 4;
    const double a = uniform(8, 60), b = uniform(8, 60);
    if (kind == 0) return circle(x, y, a);
    if (kind < 3) return rectangle(x - a, y - b, x + a, y + b);
    Polygon star;
    const auto count = static_cast<int>(4 + engine_() % 5);
    for (int k = 0; k < count; ++k) {
      const double angle = 4 * quarter_turn * (k + uniform(0, 50) / 100) / count, r = uniform(15, 70);
      star.vertices.push_back(at(x + r * std::cos(angle), y + r * std::sin(angle)));
    }
    return star;
  }

  Shape with_gap(const Figure& figure, double widest) { return metal(figure, uniform(2, widest)); }

  void add_shapes(Layout& layout, double x0, double y0) {
    for (auto count = engine_() % 4; count > 0; --count) {
      const double x = x0 + uniform(-100, 100), y = y0 + uniform(-100, 100);
      const Figure other = figure(x, y);
      layout.shapes.push_back(one_in(2) ? etch(other) : with_gap(other, 20));
    }
  }

  std::vector<Step> steps(double least_radius) {
    std::vector<Step> all{straight(uniform(80, 150))};
    for (auto count = engine_() % 3; count > 0; --count) {
      const double r = least_radius + uniform(1, 50);
      if (one_in(4))
        all.emplace_back(Meander{(7 * r + uniform(0, 800)) * um, (4 * r + uniform(0, 150)) * um, r * um});
      else
        all.push_back(left(uniform(-150, 150), r));
      all.push_back(straight(uniform(0, 100)));
    }
    return all;
  }

  std::mt19937 engine_;
  bool on_grid_;
};

}  // namespace tlsim::layout::chips
