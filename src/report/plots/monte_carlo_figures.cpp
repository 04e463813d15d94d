#include <fmt/core.h>

#include <algorithm>

#include "report/plots/figures.hpp"
#include "report/plots/scale.hpp"
#include "support/text.hpp"

namespace tlsim::plots {
namespace {

/// The range of the samples without the few that lie so far out that they would squeeze the rest into one
/// bin, as Q does where two resonators collide.
Interval bulk_of(std::vector<double> samples) {
  if (samples.empty()) return {};
  std::ranges::sort(samples);
  const Interval middle{samples[samples.size() / 10], samples[samples.size() - 1 - samples.size() / 10]};
  const double reach = 3 * middle.span();
  return {*std::ranges::lower_bound(samples, middle.low - reach),
          std::ranges::upper_bound(samples, middle.high + reach)[-1]};
}

/// In about √n bins with round edges. The notes tell of the samples that it leaves out.
Chart histogram(const Axis& axis, std::vector<double> samples, double nominal, std::string_view counted,
                std::vector<std::string>& notes) {
  Chart chart{axis, {std::string(counted), "", Spacing::linear, Ends::from_zero, 1}, {}, {nominal}};
  if (const std::size_t endless =
          std::erase_if(samples, [](double sample) { return !std::isfinite(sample); }))
    notes.push_back(fmt::format("Left out of {}: {} with Q = ∞.", axis.quantity, endless));
  const Interval range = bulk_of(samples);
  Interval all;
  all.include(samples);
  const auto text = [&](double value) {
    return axis.unit.empty() ? fmt::format("{:.5g}", value) : with_unit(value, axis.unit);
  };
  if (const std::size_t far = std::erase_if(samples, [&](double sample) { return !range.contains(sample); }))
    notes.push_back(fmt::format("Left out of {}: {} far from the rest. All lie between {} and {}.",
                                axis.quantity, far, text(all.low), text(all.high)));
  if (range.empty()) return chart;
  const double size = range.largest_magnitude();
  const bool constant = range.span() <= 1e-11 * size;
  const double wanted_bins = std::clamp(1.5 * std::sqrt(static_cast<double>(samples.size())), 5.0, 70.0);
  const double width = round_step(constant ? (size > 0 ? 1e-6 * size : 1) : range.span() / wanted_bins);
  const double start = constant ? range.low - width / 2 : std::floor(range.low / width) * width;
  const auto bin_of = [&](double value) {
    return static_cast<std::size_t>(std::max(0.0, (value - start) / width));
  };
  std::vector<double> counts(bin_of(range.high) + 1);
  for (const double sample : samples) ++counts[bin_of(sample)];

  Curve& outline = chart.curves.emplace_back(Curve{{palette[0], Stroke::filled}});
  outline.add(start, 0);
  for (std::size_t bin = 0; bin < counts.size(); ++bin) {
    outline.add(start + static_cast<double>(bin) * width, counts[bin]);
    outline.add(start + static_cast<double>(bin + 1) * width, counts[bin]);
  }
  outline.add(outline.x.back(), 0);
  return chart;
}

Figure resonator_figure(const ResonatorStatistics& resonator, std::size_t runs) {
  Figure figure{fmt::format("Scatter of the resonance in {}", resonator.element)};
  figure.stack.push_back(histogram({"f", "Hz"}, resonator.f, resonator.nominal_f, "Runs", figure.notes));
  figure.beside = histogram({"Q"}, resonator.q, resonator.nominal_q, "Runs", figure.notes);
  figure.legend = {{"nominal", mark_pen}};
  figure.notes.push_back(fmt::format("Found in {} of {} runs, at {} with a standard deviation of {}.",
                                     resonator.found, runs, with_unit(resonator.f_mean, "Hz", 7),
                                     with_unit(resonator.f_std, "Hz", 3)));
  return figure;
}

/// All resonators in one pair of histograms, each measured from its own nominal values.
Figure pooled_figure(const MonteCarloSummary& summary) {
  std::vector<double> shifts;
  std::vector<double> ratios;
  for (const ResonatorStatistics& resonator : summary.resonators) {
    for (const double f : resonator.f) shifts.push_back(f - resonator.nominal_f);
    for (const double q : resonator.q)
      ratios.push_back(std::isfinite(resonator.nominal_q) ? q / resonator.nominal_q : infinity);
  }
  Figure figure{fmt::format("Scatter of {} resonances in {} runs", summary.resonators.size(), summary.runs)};
  figure.stack.push_back(histogram({"f − nominal f", "Hz"}, shifts, 0, "Samples", figure.notes));
  figure.beside = histogram({"Q / nominal Q"}, ratios, 1, "Samples", figure.notes);
  figure.legend = {{"nominal", mark_pen}};
  return figure;
}

Figure by_resonator_figure(const MonteCarloSummary& summary) {
  const Axis frequency{"Nominal frequency", "Hz"};
  Curve deviation{{palette[0], Stroke::none, Marker::disc}};
  Curve collisions{{palette[1], Stroke::none, Marker::disc}};
  for (const ResonatorStatistics& resonator : summary.resonators) {
    if (resonator.found > 1) deviation.add(resonator.nominal_f, resonator.f_std);
    collisions.add(resonator.nominal_f, static_cast<double>(resonator.collisions));
  }
  Figure figure{"Scatter of each resonance"};
  figure.stack.push_back(
      {frequency, {"σ of f", "Hz", Spacing::linear, Ends::from_zero}, {deviation}, {}, 130});
  if (summary.yield)
    figure.stack.push_back(
        {frequency, {"Collisions", "runs", Spacing::linear, Ends::from_zero, 1}, {collisions}, {}, 130});
  return figure;
}

}  // namespace

std::vector<Figure> monte_carlo_figures(const MonteCarloSummary& summary, const std::string& label) {
  constexpr std::size_t most_histograms = 3;
  std::vector<Figure> figures;
  if (summary.resonators.size() > most_histograms) {
    figures.push_back(pooled_figure(summary));
    figures.push_back(by_resonator_figure(summary));
  } else {
    for (const ResonatorStatistics& resonator : summary.resonators)
      if (resonator.found > 0) figures.push_back(resonator_figure(resonator, summary.runs));
  }
  if (figures.empty()) return figures;
  if (!label.empty())
    for (Figure& figure : figures) figure.title += ", at " + label;
  std::vector<std::string>& notes = figures.back().notes;
  if (const auto& yield = summary.yield)
    notes.push_back(fmt::format("The yield at a spacing of {} is {:.1f}% (95% interval: {:.1f}% to {:.1f}%).",
                                with_unit(yield->spacing, "Hz"), 100 * yield->share, 100 * yield->low,
                                100 * yield->high));
  if (summary.failed > 0)
    notes.push_back(fmt::format("{} of the {} runs failed.", summary.failed, summary.runs));
  return figures;
}

}  // namespace tlsim::plots
