#include <algorithm>

#include "circuits.hpp"

namespace tlsim::test {
namespace {

/// The poles of the plain netlist with the tuned values in place.
std::vector<Pole> tuned_poles(const std::string& circuit, const std::string& tunes,
                              const std::string& band = ".poles 4g 8g qmin=100") {
  const Report report = run(circuit + tunes, {}, 2);
  const TuneResult& tune = report.runs[0].tune.value();
  CHECK_MESSAGE(tune.reached, (tune.remarks.empty() ? "" : tune.remarks[0].text));
  std::vector<std::string> settings;
  for (const auto& [name, value] : tune.values) settings.push_back(fmt::format("{}={}", name, value));
  return first<PolesResult>(run(circuit + band, settings)).poles;
}

const std::string alike_resonators = R"(
.model cpl coupler z1=50 z2=50 kappa=0.05 eps_eff=6.225
.model wire line z0=50 eps_eff=6.225
P1 f0 z0=45
P2 f24
.for i 1 24
.param ls{i}=3.6mm lc{i}=400um
Tf{i} f{i-1} g{i} wire len=500u
Tc{i} g{i} a{i} f{i} b{i} cpl len={lc{i}}
Ts{i} a{i} 0 wire len={ls{i}}
To{i} b{i} o{i} wire len=1mm
Open{i} o{i}
.endfor
)";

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

TEST_CASE("tuned values give the target pole in a plain netlist") {
  for (const char* cards : {".tune ls lc f=5.5g q=20000", ".tune ls kappa=[0.01 0.5] f=5.5g q=20000 in=Ts",
                            ".tune ls f=5.5g in=Ts\n.tune kappa q=20000 in=Ts"}) {
    const Pole pole = tuned_poles(paper, cards).at(0);
    CHECK(std::abs(pole.f - 5.5e9) < 1);
    CHECK(miss(pole.q_ext, 20000) < 1e-6);
  }
  CHECK(miss(tuned_poles(paper + "R1 6 0 100k\n", ".tune lc q=1e6").at(0).q_ext, 1e6) < 1e-6);
  CHECK(miss(tuned_poles(paper, ".tune kappa q=1e9").at(0).q_ext, 1e9) < 1e-6);
  CHECK(std::abs(tuned_poles(paper, ".tune ls f=2.5g", ".poles 1g 4g").at(0).f - 2.5e9) < 1);
  CHECK(std::abs(tuned_poles(paper + ".param c=0\nC1 6 0 {c}\n", ".tune c f=5.9g").at(0).f - 5.9e9) < 1);
  const std::string geometry =
      ".param w=5u\n.model m cpw widths=[8u 16u 8u {w} 4u 7u 4u] wiring=[1 0 2] eps_r=11.45 lk=0.1p\n"
      "P1 1\nP2 3\nTc 1 2 3 4 m len=400u\nTs 2 0 z0=50 td=38p\nOpen 4\n";
  CHECK(miss(tuned_poles(geometry, ".tune w q=50000").at(0).q_ext, 50000) < 1e-6);
}

TEST_CASE("an array is tuned from one guess for all") {
  for (const char* home : {" in=Ts{i}", ""}) {
    const std::vector<Pole> found = tuned_poles(
        alike_resonators, std::string(".for i 1 24\n.tune ls{i} lc{i} f={5g + 2meg*mod(7*i, 24)} q=20000") +
                              home + "\n.endfor\n");
    REQUIRE(found.size() == 24);
    for (int i = 1; i <= 24; ++i) {
      const Pole& pole = found[7 * i % 24];
      CHECK(std::abs(pole.f - (5e9 + 2e6 * (7 * i % 24))) < 1);
      CHECK(miss(pole.q_ext, 20000) < 1e-6);
      CHECK(pole.where[0].element == fmt::format("Ts{}", i));
    }
  }
}

TEST_CASE("resonators that pull each other are tuned together") {
  const std::vector<Pole> found =
      tuned_poles(".param c1=1p c2=1p\nL1 a 0 1n\nC1 a 0 {c1}\nL2 b 0 1n\nC2 b 0 {c2}\nCc a b 10f\n",
                  ".tune c1 f=6g in=L1\n.tune c2 f=6.1g in=L2");
  CHECK(std::abs(found.at(0).f - 6e9) < 1);
  CHECK(std::abs(found.at(1).f - 6.1e9) < 1);
}

TEST_CASE("poles that overlap are tuned in small steps") {
  const std::string circuit = R"(
.model cpl coupler z1=50 z2=50 kappa=0.1 eps_eff=6.25
P1 f0
P2 f3
.for i 1 3
.param lc{i}=300u ls{i}=4mm
Tf{i} f{i-1} g{i} z0=50 eps_eff=6.25 len=700u
Tc{i} g{i} a{i} f{i} b{i} cpl len={lc{i}}
Ts{i} a{i} 0 z0=50 eps_eff=6.25 len={ls{i}}
To{i} b{i} o{i} z0=50 eps_eff=6.25 len=500u
.endfor
)";
  const std::vector<std::string> known{"lc1=400u",    "lc2=400u",    "lc3=400u",
                                       "ls1=4089.2u", "ls2=4088.4u", "ls3=4087.6u"};
  const std::vector<Pole> wanted = first<PolesResult>(run(circuit + ".poles 4g 8g", known)).poles;
  std::string cards;
  for (std::size_t k = 0; k < 3; ++k)
    cards += fmt::format(".tune ls{0} lc{0} f={1} q={2} in=Ts{0}\n", k + 1, wanted.at(k).f, wanted.at(k).q);
  const std::vector<Pole> found = tuned_poles(circuit, cards);
  for (std::size_t k = 0; k < 3; ++k) CHECK(miss(found.at(k).q, wanted[k].q) < 1e-6);
}

TEST_CASE("a rough guess is tuned on its fundamental, and a harmonic only with a warning") {
  CHECK(std::abs(tuned_poles(paper, ".tune ls f=14g in=Ts", ".poles 1g 20g").at(0).f - 14e9) < 1);
  const TuneResult third = run(paper + ".tune ls f=17.5g in=Ts").runs[0].tune.value();
  CHECK(third.values[0].value > 3600e-6);
  CHECK_HAS(third.remarks.at(0).text, "higher harmonic");
}

TEST_CASE("harmonics keep their identity under a scatter larger than their spacing") {
  const Report report = run("T1 a 0 z0=50 td={gauss(0.25n, 0.04, 1)}\nOpen a\n.poles 0.5g 30g\n.mc 100");
  const std::vector<ResonatorStatistics>& modes = report.summaries.at(0).resonators;
  for (std::size_t k = 0; k < 12; ++k) {
    CHECK(modes.at(k).found == 100);
    CHECK(miss(modes[k].f_std, static_cast<double>(2 * k + 1) * modes[0].f_std) < 1e-9);
  }
}

TEST_CASE("a target out of reach names its bound and the closest result") {
  const Run bounded = run(paper + ".tune ls=[3mm 4mm] f=7.5g\n.poles 4g 8g").runs[0];
  CHECK_FALSE(bounded.trusted());
  CHECK_HAS(bounded.tune.value().remarks.at(0).text,
            "ls stops at its lower bound 0.003. The closest result is 6.82");
  const TuneResult unbounded = run(paper + ".tune lo f=8g").runs[0].tune.value();
  CHECK_HAS(unbounded.remarks.at(0).text, "lo runs into its bound of zero");
  CHECK(unbounded.values[0].value > 0);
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
