#include <fmt/core.h>

#include <algorithm>

#include "report/plots/figures.hpp"
#include "report/plots/scale.hpp"
#include "support/text.hpp"

namespace tlsim::plots {
namespace {

/// A field of dots, with two across and four down in each braille character.
class Braille {
 public:
  Braille(std::size_t columns, std::size_t rows) : columns_(columns), rows_(rows), cells_(columns * rows) {}

  struct Dot {
    std::size_t across = 0;
    std::size_t down = 0;
  };

  /// At those fractions of the way from the lower left corner.
  Dot dot_at(double across, double up) const {
    return {static_cast<std::size_t>(std::lround(across * static_cast<double>(2 * columns_ - 1))),
            static_cast<std::size_t>(std::lround((1 - up) * static_cast<double>(4 * rows_ - 1)))};
  }

  void line(Dot from, Dot to) {
    const auto distance = [](std::size_t a, std::size_t b) { return std::max(a, b) - std::min(a, b); };
    const std::size_t steps =
        std::max({distance(from.across, to.across), distance(from.down, to.down), std::size_t{1}});
    for (std::size_t k = 0; k <= steps; ++k) {
      const auto between = [&](std::size_t a, std::size_t b) {
        return (a * (steps - k) + b * k + steps / 2) / steps;
      };
      set({between(from.across, to.across), between(from.down, to.down)});
    }
  }

  std::string row(std::size_t index) const {
    std::string text;
    for (const char32_t cell : std::span(cells_).subspan(index * columns_, columns_))
      append_utf8(text, cell == 0 ? U' ' : U'\u2800' + cell);
    return text.erase(text.find_last_not_of(' ') + 1);
  }

 private:
  void set(Dot dot) {
    constexpr std::array<std::array<char32_t, 4>, 2> bits{
        {{0x01, 0x02, 0x04, 0x40}, {0x08, 0x10, 0x20, 0x80}}};
    cells_[dot.down / 4 * columns_ + dot.across / 2] |= bits[dot.across % 2][dot.down % 4];
  }

  std::size_t columns_;
  std::size_t rows_;
  std::vector<char32_t> cells_;
};

/// Enough to tell the ends of the range apart.
int digits_for(Interval range, int least) {
  if (!(range.span() > 0)) return 7;
  return std::min(
      least + static_cast<int>(std::max(0.0, std::log10(range.largest_magnitude() / range.span()))), 15);
}

std::string level_text(double decibels, Interval range) {
  const int decimals = std::clamp(2 - static_cast<int>(std::floor(std::log10(range.span()))), 1, 9);
  const double unit = std::pow(10.0, -decimals);
  const double rounded = std::round(decibels / unit) * unit + 0.0;  // the sum turns −0 into 0
  return fmt::format("{:.{}f}", rounded, decimals);
}

std::string text_of(Chart chart, std::size_t width) {
  constexpr std::size_t rows = 8;
  const Curve& whole = chart.curves[0];
  Interval band;
  Interval levels;
  band.include(whole.x);
  levels.include(whole.y);
  const std::string heading =
      chart.y.quantity + " in dB" + (chart.x.spacing == Spacing::logarithmic ? ", against log f" : "");
  const bool has_zeros = std::ranges::count(whole.y, -infinity) > 0;
  chart.y.ends = has_zeros ? Ends::padded : Ends::tight;
  const Scale x = fit_scale(chart.x, band, 2);
  const Scale y = fit_scale(chart.y, levels, 2);
  const std::string top = levels.empty() ? "" : level_text(y.range.high, y.range);
  const std::string bottom = has_zeros ? "zero" : level_text(y.range.low, y.range);
  const std::string first = with_unit(x.range.low, "Hz", digits_for(x.range, 4));
  const std::string last = with_unit(x.range.high, "Hz", digits_for(x.range, 4));
  const std::size_t label_width = std::max(top.size(), bottom.size());
  const std::size_t ends_width = count_characters(first) + count_characters(last);
  if (width < std::max(heading.size(), label_width + 3 + ends_width)) return {};
  const std::size_t columns = width - label_width - 2;

  Braille dots(columns, rows);
  const Curve curve = thinned(whole, x, 4 * static_cast<double>(columns));
  const auto dot = [&](std::size_t k) { return dots.dot_at(x.fraction(curve.x[k]), y.fraction(curve.y[k])); };
  for (std::size_t k = 0; k < curve.x.size(); ++k)
    if (!std::isnan(curve.y[k])) dots.line(dot(k > 0 && !std::isnan(curve.y[k - 1]) ? k - 1 : k), dot(k));

  std::string text = heading + "\n";
  for (std::size_t row = 0; row < rows; ++row) {
    const std::string label = row == 0 ? top : row + 1 == rows ? bottom : "";
    text += fmt::format("{:>{}} {}{}\n", label, label_width, label.empty() ? "│" : "┤", dots.row(row));
  }
  return text + std::string(label_width + 2, ' ') + first + std::string(columns - ends_width, ' ') + last +
         "\n";
}

}  // namespace
}  // namespace tlsim::plots

std::string tlsim::terminal_plot(const SweepResult& sweep, std::size_t width) {
  if (sweep.f.empty() || sweep.s.size == 0) return {};
  return plots::text_of(plots::magnitude_chart(sweep, std::min<std::size_t>(sweep.s.size, 2)), width);
}
