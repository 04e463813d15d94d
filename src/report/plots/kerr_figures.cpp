// Figures of a nonlinear circuit's levels: in one run, and along a stepped parameter.
#include <fmt/core.h>

#include <algorithm>

#include "report/plots/figures.hpp"

namespace tlsim::plots {

std::optional<Figure> kerr_figure(const Run& run) {
  const auto* result = run.first<KerrResult>();
  if (result == nullptr) return {};
  Curve own{{palette[0], Stroke::none, Marker::disc}};
  Curve positive{{palette[1], Stroke::none, Marker::square}};
  Curve negative{{palette[2], Stroke::none, Marker::cross}};
  const std::vector<double>& f = result->f_dressed;
  for (std::size_t m = 0; m < f.size(); ++m) {
    if (result->chi_dressed(m, m) > 0) own.add(f[m], result->chi_dressed(m, m));
    for (std::size_t n = 0; n < f.size(); ++n)
      if (const double chi = result->chi_dressed(m, n); n != m && !std::isnan(chi))
        (chi < 0 ? negative : positive).add(f[m], std::abs(chi));
  }
  Figure figure{
      "Dressed levels",
      {{.x = {"Dressed frequency", "Hz"}, .y = {"Shift", "Hz", Spacing::logarithmic}, .height = 260}}};
  for (const auto& [name, curve] : {std::pair{"anharmonicity", &own}, {"χ", &positive}, {"−χ", &negative}}) {
    if (curve->x.empty()) continue;
    figure.legend.push_back({name, curve->pen});
    figure.stack[0].curves.push_back(*curve);
  }
  if (figure.legend.size() > 1) figure.notes = {"Each χ is drawn at both of its modes."};
  return figure.legend.empty() ? std::nullopt : std::optional(std::move(figure));
}

std::optional<Figure> kerr_figure(const Steps& along) {
  // One curve for each pair of modes m ≤ n, family, and count of modes, since another count renumbers them.
  std::map<std::array<std::size_t, 4>, Track> pairs;
  std::map<std::array<std::size_t, 2>, double> sizes;  // the largest |χ| of m and n
  for (std::size_t family = 0; family < along.families.size(); ++family) {
    for (const auto& [x, run] : along.families[family].second) {
      const auto* result = run->first<KerrResult>();
      const std::size_t modes = result != nullptr ? result->f_dressed.size() : 0;
      for (std::size_t m = 0; m < modes; ++m) {
        for (std::size_t n = m; n < modes; ++n) {
          const double chi = result->chi_dressed(m, n);
          if (std::isnan(chi) && !pairs.contains({m, n, family, modes})) continue;
          pairs[{m, n, family, modes}].add(x, result->f_dressed[m], chi);
          sizes[{m, n}] = std::max(sizes[{m, n}], std::abs(chi));
        }
      }
    }
  }

  // The modes, and the pairs with the largest shifts.
  std::vector<std::array<std::size_t, 2>> shown;
  shown.reserve(sizes.size());
  for (const auto& entry : sizes) shown.push_back(entry.first);
  std::ranges::stable_sort(shown, std::greater{}, [&](const auto& modes) { return sizes[modes]; });
  Figure figure{"Dressed levels against " + along.axis.quantity,
                {{.x = along.axis, .y = {"Dressed f", "Hz"}},
                 {.x = along.axis, .y = {"Anharmonicity", "Hz"}},
                 {.x = along.axis, .y = {"χ", "Hz"}}}};
  if (shown.size() > palette.size())
    figure.notes.push_back(
        fmt::format("Only the {} largest of the {} shifts are drawn.", palette.size(), shown.size()));
  if (along.families.size() > 1)
    figure.notes.emplace_back("Each colour has a curve for each value of the other steps.");
  shown.resize(std::min(shown.size(), palette.size()));
  std::ranges::sort(shown, {}, [](const auto& modes) { return std::pair(modes[0] != modes[1], modes); });
  for (const auto& [m, n] : shown) {
    const Pen pen{colour_of(figure.legend.size()), Stroke::solid,
                  along.values.size() > 40 ? Marker::none : Marker::disc};
    figure.legend.push_back(
        {m == n ? fmt::format("mode {}", m + 1) : fmt::format("modes {} and {}", m + 1, n + 1), pen});
    for (const auto& [key, pair] : pairs) {
      if (key[0] != m || key[1] != n) continue;
      if (m == n) figure.stack[0].curves.push_back({pen, pair.x, pair.f});
      figure.stack[m == n ? 1 : 2].curves.push_back({pen, pair.x, pair.y});
    }
  }
  std::erase_if(figure.stack, [](const Chart& chart) { return chart.curves.empty(); });
  return figure.stack.empty() ? std::nullopt : std::optional(std::move(figure));
}

}  // namespace tlsim::plots
