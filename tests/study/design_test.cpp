#include <algorithm>

#include "circuits.hpp"

namespace tlsim::test {
namespace {

const std::string scattered_tanks = R"(
.subckt tank f=1
L1 a 0 1n
C1 a 0 {1/(1n*(2*pi*(agauss(f, 3meg, 3) + wafer))^2)}
.ends
.param wafer=aunif(0, 20meg)
X1 tank f=6g
X2 tank f=6.002g
.poles 5g 7g
)";

}  // namespace

TEST_CASE("harmonics keep their identity under a scatter larger than their spacing") {
  const Report report = run("T1 a 0 z0=50 td={gauss(0.25n, 0.04, 1)}\nOpen a\n.poles 0.5g 30g\n.mc 100");
  const std::vector<ResonatorStatistics>& modes = report.summaries.at(0).resonators;
  for (std::size_t k = 0; k < 12; ++k) {
    CHECK(modes.at(k).found == 100);
    CHECK(miss(modes[k].f_std, static_cast<double>(2 * k + 1) * modes[0].f_std) < 1e-9);
  }
}

TEST_CASE("steps nest, with the last card fastest") {
  const Report report =
      run(".param a=0\nR1 x 0 {1+a+b}\n.step param a 0.1 0.3 0.1\n.step param b list 5 7\n.matrix 1");
  REQUIRE(report.runs.size() == 6);
  CHECK(report.runs[4].find_param("a")->value == 0.3);
  CHECK(report.runs[3].find_param("b")->value == 7);
}

TEST_CASE("a step that cannot be built loses no other, wherever it stands") {
  const std::string line =
      ".model w cpw w=10u s=6u eps_r=11.45 lk={lk}\nT1 a 0 w len=4m\nOpen a\n.poles 1g 9g\n";
  const double f = poles(line + ".param lk=2p").at(0).f;
  for (const auto& [values, bad] : {std::pair{"1p 2p 1e3", 2U}, {"1e3 2p 1p", 0U}, {"-1p 2p 1p", 0U}}) {
    const Report report = run(line + ".step param lk list " + values);
    CHECK(std::ranges::count_if(report.runs, &Run::trusted) == 2);
    CHECK(report.runs.at(1).first<PolesResult>()->poles.at(0).f == f);
    CHECK(report.runs[bad].error.value().starts_with("test.net:2:"));
    CHECK_HAS(report.messages().at(0).text, fmt::format("in run {} with lk=", bad + 1));
  }
  CHECK_THROWS_AS(run(line + ".step param lk list -1p -2p"), InputError);
  CHECK_THROWS_WITH_AS(Design::parse("Title\n" + paper + ".step param kappa 0.5 1 0.5\n.poles 4g 8g").check(),
                       doctest::Contains("in the step with kappa = 1"), InputError);
  const Report scattered =
      run(paper + ".step param kappa list 1 0.1\n.poles 4g 8g\n.mc 2", {"ls=gauss(3.6m, 0.01, 1)"});
  CHECK(scattered.summaries.at(0).failed == 2);
  CHECK(scattered.summaries.at(1).failed == 0);
}

TEST_CASE("an analysis or a point that fails loses no other") {
  const Run both = run(paper + ".poles 1g 1e18\n.poles 4g 8g").runs[0];
  CHECK_HAS(both.analyses.at(0).remarks().at(0).text, "the limit on poles");
  CHECK(miss(both.first<PolesResult>()->poles.at(0).f, 6005482132.235) < 1e-11);

  const auto driven = first<AcResult>(run("V1 a 0 ac 1\nL1 a 0 1n\n.ac lin 2 0 1g\n.print ac i(L1)"));
  const std::vector<Complex>& current = std::get<0>(driven.values.at(0).values);
  CHECK(std::isnan(current[0].real()));
  CHECK(miss(current[1], 1.0 / (2 * pi * j)) < 1e-14);
  CHECK_HAS(driven.remarks.at(0).text, "1 of the 2 points have no value");
  CHECK_FALSE(trusted(driven.remarks));
}

TEST_CASE("the yield of two resonators is that of its closed form, and each keeps its identity") {
  const MonteCarloSummary summary =
      run(scattered_tanks + ".mc 3000 seed=7 spacing=1.5meg", {}, 2).summaries.at(0);
  // The difference is normal, with the mean 2 MHz and σ = √2 MHz. The wafer's part drops out of it.
  const double expected = 1 - (std::erf((1.5 - 2) / 2) - std::erf((-1.5 - 2) / 2)) / 2;
  const Yield yield = summary.yield.value();
  CHECK(std::abs(yield.share - expected) < 3 * std::sqrt(expected * (1 - expected) / 3000));
  CHECK(miss(yield.high - yield.low, 2 * 1.96 * std::sqrt(expected * (1 - expected) / 3000)) < 0.02);
  CHECK(summary.collisions.at(0).runs == 3000 - yield.passed);
  CHECK(miss(summary.resonators[0].f_std, std::sqrt(1 + 400. / 3) * 1e6) < 0.03);

  // Ordered by frequency, the two would never cross.
  int crossed = 0;
  for (std::size_t k = 0; k < 3000; ++k)
    crossed += summary.resonators[0].f.at(k) > summary.resonators[1].f.at(k) ? 1 : 0;
  CHECK(std::abs(crossed - 1500 * std::erfc(1.0)) < 45);
}

TEST_CASE("the spread of .mc is the first-order spread of .expand") {
  const std::vector<std::string> scatter{"ls=agauss(3600u, 2u, 1)", "kappa=gauss(0.1, 0.03, 3)"};
  const ResonatorStatistics found =
      run(paper + ".poles 4g 8g\n.mc 2000", scatter, 2).summaries.at(0).resonators.at(0);
  const PoleSeries pole =
      first<ExpandResult>(run(paper + ".expand 4g 8g ls=3600u kappa=0.1 order=1")).poles.at(0);
  const Complex by_length = pole.terms[0].coefficient * 2e-6;
  const Complex by_kappa = pole.terms[1].coefficient * 1e-3;
  const double sampling_error = 3 / std::sqrt(2 * 2000.0);
  CHECK(miss(found.f_std, std::hypot(by_length.real(), by_kappa.real())) < sampling_error);
  CHECK(miss(found.q_std / found.q_mean, std::hypot(by_length.imag(), by_kappa.imag()) / pole.base.imag()) <
        sampling_error);
}

TEST_CASE("a run's random numbers depend only on the seed and its number") {
  const auto third = [](const std::string& cards, unsigned threads) {
    return run(cards, {}, threads).runs.at(2).first<PolesResult>()->poles.at(0).f;
  };
  CHECK(third(scattered_tanks + ".mc 3 seed=5", 1) ==
        third(".param other=unif(1, 1)\n" + scattered_tanks + ".mc 9 seed=5", 3));
  CHECK(third(scattered_tanks + ".mc 3 seed=5", 1) != third(scattered_tanks + ".mc 3 seed=6", 1));
}

TEST_CASE("two loops over one variable draw their own numbers") {
  const std::string loop =
      ".for i 1 1\n.param d=gauss(1p, 0.01, 1)\nL{0} {0} 0 1n\nC{0} {0} 0 {{d}}\n.endfor\n";
  const Report report = run(fmt::format(fmt::runtime(loop), "a") + fmt::format(fmt::runtime(loop), "b") +
                            ".poles 4g 6g\n.mc 20 spacing=1");
  CHECK(report.summaries.at(0).yield.value().passed == 20);
}

TEST_CASE("the cards that lay out the runs cannot depend on a step") {
  for (const char* card : {".mc 2 spacing={kappa*1g}", ".step param ls list {kappa/20}"})
    CHECK_HAS(run(paper + ".poles 4g 8g\n.step param kappa list 0.1 0.2\n" + card).messages().at(0).text,
              "must not depend");
}

TEST_CASE("scatter may not turn a value negative, but a step may") {
  const std::string tank = "L1 a 0 1n\nC1 a 0 1p\nG1 a 0 a 0 1u\n.poles 4g 6g\n.mc 20\n";
  CHECK(run(tank + "R1 a 0 {aunif(1k, 9k)}").summaries.at(0).failed > 0);
  CHECK(run(tank + ".param r=9k\nR1 a 0 {unif(r, 0.1)}\n.step param r list -9k").summaries.at(0).failed == 0);
}

TEST_CASE("a run that fails is counted, and the others are kept") {
  const Report report = run(paper + ".poles 4g 8g\n.mc 200", {"lo=aunif(100u, 200u)"});
  const MonteCarloSummary& summary = report.summaries.at(0);
  CHECK(std::abs(static_cast<double>(summary.failed) - 50) < 20);
  CHECK(summary.resonators.at(0).found == 200 - summary.failed);
  CHECK_HAS(std::ranges::find_if_not(report.runs, &Run::trusted)->error.value(), "len must not be negative");
}

}  // namespace tlsim::test
