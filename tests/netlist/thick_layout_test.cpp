// Layouts with thick metal, trenches, films and layers, against their cross-sections and a solver in 3D.
#include <algorithm>

#include "circuits.hpp"

namespace tlsim::test {
namespace {

const std::string three_layers = " ma=[3n 10 2e-3] ms=[3n 11.45 1e-3] sa=[3n 4 3e-3]";

std::string drawn_on(const std::string& options, const std::string& nodes, const std::string& cards) {
  return fmt::format(".layout chip {}\nsubstrate eps_r=11.45 {}\n{}.endlayout\n", nodes, options, cards);
}

/// With a large inductor at its end a short line shows its C and its losses, and with a capacitor its L.
void check_straight_path(const std::string& widths, const std::string& options, const std::string& length) {
  INFO(widths, " ", options);
  const std::string ends = "Open b\nL1 a 0 1m\nShort d\nC1 c 0 40p\n.poles 1meg 7g\n";
  const std::vector<Pole> uniform =
      poles(fmt::format(".model m cpw {0} eps_r=11.45 tand=1e-6 {1}\nT1 a b m len={2}\nT2 c d m len={2}\n{3}",
                        widths, options, length, ends));
  const Report report =
      run(drawn_on("tand=1e-6 " + options, "a b",
                   fmt::format("path a at=[0 0] dir=30 {}\nstraight {}\nend b\n", widths, length)) +
              "X1 a b chip\nX2 c d chip\n" + ends,
          {}, 2);
  const PolesResult drawn = first<PolesResult>(report);
  CHECK(trusted(drawn.remarks));
  REQUIRE(uniform.size() == 2);
  REQUIRE(drawn.poles.size() == 2);
  for (const std::size_t k : {0U, 1U}) CHECK(miss(std::pow(drawn.poles[k].f / uniform[k].f, 2), 1) < 3e-3);
  REQUIRE(drawn.poles[0].losses.size() == uniform[0].losses.size());
  for (std::size_t k = 0; k < uniform[0].losses.size(); ++k)
    CHECK(miss(drawn.poles[0].losses[k].linewidth, uniform[0].losses[k].linewidth) < 0.03);
}

CapacitanceResult capacitance_on(const std::string& options, const std::string& nodes,
                                 const std::string& cards) {
  return first<CapacitanceResult>(
      run(drawn_on(options, nodes, cards) + "X1 " + nodes + " chip\n.capacitance X1\n", {}, 2));
}

/// Two strips of 40 µm, end to end.
const std::string gap_capacitor =
    "metal rect=[-43u -5u -3u 5u] gap=6u\nmetal rect=[3u -5u 43u 5u] gap=6u\npin a at=[-9u 0]\npin b at=[9u "
    "0]\n";

}  // namespace

TEST_SUITE("slow") {
  TEST_CASE("thick layout: a straight path holds in a thin film, between plates and in deep trenches") {
    check_straight_path("w=2u s=2u", "t=10n lambda=400n", "300u");
    check_straight_path("w=10u s=6u", "t=200n lambda=90n lid=5u" + three_layers, "1m");
    check_straight_path("w=10u s=6u", "t=200n h=10u back=metal ms=[3n 4 1e-3]", "1m");
    check_straight_path("w=60u s=4u", "t=200n lid=2u h=20u back=metal", "1m");
    check_straight_path("w=10u s=6u", "t=3u lambda=500n trench=100u", "300u");
    check_straight_path("w=10u s=6u", "lk=2p trench=2u", "500u");
  }

  TEST_CASE("thick layout: a lid takes energy out of an endless substrate") {
    check_straight_path("w=10u s=6u", "lid=3u", "1m");
  }

  TEST_CASE("thick layout: a wide pad between two plates has their capacitance and their losses") {
    // The second difference in the side leaves only what grows with the area.
    double capacitance = 0, in_ma = 0, in_ms = 0;
    for (const auto& [side, weight] : {std::pair(400, 1), {800, -2}, {1200, 1}}) {
      const std::string pad = fmt::format("metal rect=[0 0 {0}u {0}u] gap=10u\npin a at=[9u 9u]\n", side);
      const Pole pole =
          poles(drawn_on("t=1u lid=3u h=20u back=metal ma=[20n 4 1e-3] ms=[20n 2 1e-3]", "a", pad) +
                "X1 a chip\nL1 a 0 1m\n.poles 0.5meg 20meg\n")
              .at(0);
      const double c = weight / (1e-3 * std::pow(2 * pi * pole.f, 2));
      capacitance += c;
      for (const tlsim::Loss& loss : pole.losses)
        (loss.cause == LossCause::ma ? in_ma : in_ms) += c * loss.linewidth / pole.f / 1e-3;
    }
    // Thicknesses over permittivities
    const double ma = 20e-9 / 4, above = 1.98e-6 + ma, ms = 20e-9 / 2, below = 19.98e-6 / 11.45 + ms;
    const double plates = eps0 * 2 * std::pow(400e-6, 2);
    CHECK(miss(capacitance, plates / above + plates / below) < 0.01);
    CHECK(miss(in_ma, plates * ma / (above * above)) < 0.02);
    CHECK(miss(in_ms, plates * ms / (below * below)) < 0.02);
  }

  TEST_CASE("thick layout: a coupler in deep trenches matches its cross-section") {
    for (const int ground : {3, 80}) {
      const std::string options = "t=200n trench=6u";
      const Matrix<double> uniform =
          first<CrossSectionResult>(
              run(fmt::format(
                  ".model m cpw widths=[4u 8u 4u {}u 6u 10u 6u] wiring=[1 0 2] eps_r=11.45 {}\n.xsection m\n",
                  ground, options)))
              .c;
      const CapacitanceResult drawn =
          capacitance_on(options, "a b c d",
                         fmt::format("path a at=[0 0] dir=0 w=8u s=4u\nstraight 4m\nend c\n"
                                     "path b at=[0 {}u] dir=0 w=10u s=6u\nstraight 4m\nend d\n",
                                     19 + ground));
      for (const Diagnostic& remark : drawn.remarks) CHECK(remark.severity == Severity::note);
      for (const std::size_t k : {0U, 1U}) CHECK(miss(drawn.c(k, k), 4e-3 * uniform(k, k)) < 3e-3);
      CHECK(miss(drawn.c(0, 1), 4e-3 * uniform(0, 1)) < 0.01);
    }
  }

  TEST_CASE("thick layout: a bend in deep trenches is trusted alone, but not beside a line") {
    const std::string
        bend = "path a at=[0 0] dir=90 w=10u s=6u\nstraight 99u\nright 180 r=50u\nstraight 99u\nend b\n",
        line = "path c at=[-200u 175u] dir=0 w=10u s=6u\nstraight 500u\nend d\n";
    CHECK(trusted(capacitance_on("trench=20u", "a b", bend).remarks));
    CHECK(!trusted(capacitance_on("trench=20u", "a b c d", bend + line).remarks));
  }

  TEST_CASE("thick layout: ends agree with finite volumes in 3D, and say where they do not") {
    // Against a sheet on the same graded grid, which is good to 1% in these ratios.
    const Matrix<double> sheet = capacitance_on("", "a b", gap_capacitor).c;
    for (const auto& [options, own, mutual] :
         {std::tuple("trench=1u", 0.8217, 0.7336), {"trench=3u", 0.6622, 0.5363}, {"t=6u", 1.1309, 1.2132}}) {
      const CapacitanceResult thick = capacitance_on(options, "a b", gap_capacitor);
      CHECK(thick.remarks.empty());
      CHECK(miss(thick.c(0, 0) / sheet(0, 0), own) < 0.03);
      CHECK(miss(thick.c(0, 1) / sheet(0, 1), mutual) < 0.06);
    }
    CHECK(capacitance_on("trench=6u", "a b", gap_capacitor).remarks.at(0).severity == Severity::warning);
    for (const char* options : {"trench=20u", "t=20u"})
      CHECK(!trusted(capacitance_on(options, "a b", gap_capacitor).remarks));
  }
}

TEST_CASE("layout: cuts side by side under a metal lid say how much they add to the mutual inductance") {
  const std::string line = "path a at=[0 0] dir=0 w=10u s=6u\nstraight 2m\nend b\n",
                    pair = line + "path c at=[0 25u] dir=0 w=10u s=6u\nstraight 2m\nend d\n";
  const Report report =
      run(drawn_on("lid=8u", "a b c d", pair) +
          "X1 a 0 c 0 chip\nP1 a\nP2 c\n.sp lin 1 1meg 1meg\n"
          ".model m cpw widths=[6u 10u 6u 3u 6u 10u 6u] wiring=[1 0 2] eps_r=11.45 lid=8u\n.xsection m\n");
  const SweepResult sweep = first<SweepResult>(report);
  REQUIRE(sweep.remarks.size() == 1);
  CHECK(sweep.remarks[0].severity == Severity::warning);
  const std::string &text = sweep.remarks[0].text, lead = "false mutual inductance of about ";
  REQUIRE(text.find(lead) != std::string::npos);
  const double stated = 1e-12 * std::stod(text.substr(text.find(lead) + lead.size()));
  const double mutual = sweep.s.at(0, 1, 0).imag() * 50 / 2 / (2 * pi * 1e6);  // S21 = 2 jωM/Z0
  const double at_each_end = (mutual - 2e-3 * first<CrossSectionResult>(report).l(0, 1)) / 2;
  CHECK(miss(stated, at_each_end) < 0.3);

  CHECK_HAS(capacitance_on("lid=8u", "a b c d", pair).remarks.at(0).text, "false mutual capacitance");
  for (const auto& [options, nodes, cards] :
       {std::tuple("lid=8u", "a b", line), {"h=500u back=metal", "a b c d", pair}})
    for (const Diagnostic& remark : capacitance_on(options, nodes, cards).remarks)
      CHECK(remark.severity == Severity::note);
}

TEST_CASE("thick layout: a lid inside the metal, and a film past the limit, are refused") {
  const auto refusal = [](const std::string& options) {
    return messages(drawn_on(options, "a b", gap_capacitor) + "X1 a b chip\n.capacitance X1\n");
  };
  CHECK_HAS(refusal("t=2u lid=1u"), "lid");
  CHECK_HAS(refusal("t=10n lambda=90n lk=1p"), "lambda replaces lk");
  CHECK_HAS(refusal("t=1n lambda=100u"), "per square");
}

}  // namespace tlsim::test
