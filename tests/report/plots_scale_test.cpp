#include <doctest/doctest.h>

#include <set>

#include "report/plots/scale.hpp"

namespace tlsim::plots {
namespace {

std::string labels_of(const Scale& scale) {
  std::string labels;
  for (const Tick& tick : scale.ticks)
    if (!tick.label.empty()) labels += (labels.empty() ? "" : " ") + tick.label;
  return labels;
}

Axis frequency(Spacing spacing = Spacing::linear) { return {"f", "Hz", spacing, Ends::tight}; }

TEST_CASE("ticks are round, and the title carries their unit") {
  const Scale band = fit_scale(frequency(), {4e9, 8e9}, 5);
  CHECK(labels_of(band) == "4 5 6 7 8");
  CHECK(band.title == "f (GHz)");
  CHECK(labels_of(fit_scale(frequency(), {6e9, 6.01e9}, 5)) == "6.000 6.002 6.004 6.006 6.008 6.010");
  CHECK(labels_of(fit_scale({"phase", "°"}, {-180, 180}, 5)) == "−180 −90 0 90 180");
  CHECK(labels_of(fit_scale({"runs", "", Spacing::linear, Ends::from_zero, 1}, {0, 2}, 8)) == "0 1 2");

  const Scale length = fit_scale({"len"}, {2e-4, 6e-4}, 5);
  CHECK(labels_of(length) == "200 300 400 500 600");
  CHECK(length.title == "len / 10⁻⁶");
}

TEST_CASE("a span of 100 kHz at 6 GHz is labelled from a round frequency") {
  const Scale scale = fit_scale(frequency(), {6.00543e9, 6.00553e9}, 5);
  CHECK(scale.title == "f − 6.0055 GHz (kHz)");
  CHECK(labels_of(scale) == "−60 −40 −20 0 20");
  CHECK(scale.ticks[0].value == 6.00544e9);
  CHECK(scale.fraction(6.00544e9) == doctest::Approx(0.1));
}

TEST_CASE("a logarithmic axis has decades") {
  const Scale scale = fit_scale(frequency(Spacing::logarithmic), {1e2, 1e6}, 8);
  CHECK(labels_of(scale) == "100 1k 10k 100k 1M");
  CHECK(scale.fraction(1e3) == doctest::Approx(0.25));
  CHECK(std::isnan(scale.fraction(-1)));
  CHECK(labels_of(fit_scale({"Q", "", Spacing::logarithmic}, {900, 2e6}, 8)) == "10³ 10⁴ 10⁵ 10⁶");
  CHECK(spacing_of_grid({{1, 10, 100, 1000}}) == Spacing::logarithmic);
  CHECK(spacing_of_grid({{1, 2, 3, 4}}) == Spacing::linear);
}

TEST_CASE("rounding noise is not magnified") {
  const Scale scale = fit_scale({"S", "dB", Spacing::linear, Ends::padded, 1e-7}, {-2e-15, 3e-15}, 4);
  CHECK(labels_of(scale) == "−1.0 −0.5 0.0 0.5 1.0");
}

TEST_CASE("every range gets distinct labels that lie inside it") {
  for (const Spacing spacing : {Spacing::linear, Spacing::logarithmic}) {
    for (const double start : {0.0, 1e-200, 3e-19, 0.7, 1.0, 6.0054821e9, 1e200, -4.2}) {
      for (const double span : {0.0, 1e-16, 3e-13, 1e-9, 2.3e-5, 0.11, 1.0, 8.9, 47.0, 1e30}) {
        if (spacing == Spacing::logarithmic && start <= 0) continue;
        CAPTURE(start);
        CAPTURE(span);
        const Scale scale =
            fit_scale({"f", "Hz", spacing}, {start, start + span * (start == 0 ? 1 : std::abs(start))}, 4);
        std::multiset<std::string> labels;
        for (const Tick& tick : scale.ticks) {
          if (tick.label.empty()) continue;
          labels.insert(tick.label);
          CHECK(labels.count(tick.label) == 1);
          CHECK(std::abs(tick.value - scale.range.middle()) < 0.51 * scale.range.span());
        }
        CHECK(labels.size() >= 2);
        CHECK(labels.size() <= 9);
      }
    }
  }
}

TEST_CASE("thinning keeps a dip and a peak of one point each, and a gap") {
  Curve curve;
  for (int k = 0; k < 1'000'000; ++k) curve.add(k, std::sin(k));
  curve.y[123'457] = -63;
  curve.y[123'460] = 9;
  curve.y[700'001] = gap;
  const Curve kept = thinned(curve, {{0, 1e6}}, 500);
  CHECK(kept.x.size() < 2010);
  CHECK(std::ranges::is_sorted(kept.x));
  const auto dip = std::ranges::find(kept.y, -63);
  REQUIRE(dip != kept.y.end());
  CHECK(kept.x[static_cast<std::size_t>(dip - kept.y.begin())] == 123'457);
  CHECK(dip[1] == 9);
  CHECK(std::ranges::count_if(kept.y, [](double y) { return std::isnan(y); }) == 1);
}

}  // namespace
}  // namespace tlsim::plots
