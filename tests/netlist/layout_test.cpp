// Layouts as netlists use them: their cards and mistakes, and beside other elements.
#include "circuits.hpp"

namespace tlsim::test {
namespace {

const std::string straight_path = R"(
.layout piece a b len=1mm
substrate eps_r=11.45
path a at=[0 0] dir=30 w=10u s=6u
straight {len}
end b
.endlayout
.model wire cpw w=10u s=6u eps_r=11.45
)";

const std::string disc = R"(
.layout disc pad radius=50u
substrate eps_r=11.45
metal circle=[0 0 {radius}] gap=20u
pin pad at=[0 {radius - 1u}]
.endlayout
)";

/// The cards start on line 4, after the title, .layout and the substrate.
std::string drawing_messages(const std::string& nodes, const std::string& cards) {
  return messages(
      fmt::format(".layout chip {0}\nsubstrate eps_r=11.45\n{1}\n.endlayout\nX1 {0} chip\n", nodes, cards));
}

std::string drawn_notch(const std::string& cards) {
  return ".include tlsim:notch\n.param len=4.5m lc=300u\nP1 a\nP2 b\nX1 a b notch len={len} lc={lc} "
         "turns=4\n" +
         cards;
}

}  // namespace

TEST_CASE("a mistake in a layout is named with its card and its place on the chip") {
  const std::string pad = "metal rect=[0 0 50u 50u] gap=10u\n";
  const std::string start = "path short at=[0 0] dir=0 w=10u s=6u\n";
  struct Mistake {
    std::string nodes, cards, line, rule, place;
  };
  for (const Mistake& mistake : std::vector<Mistake>{
           {"p", pad + "pin p at=[-5u 20u]", "5", "substrate", "[-5um 20um]"},
           {"p", pad + "pin p at=[-50u 20u]", "5", "ground", "[-50um 20um]"},
           {"", start + "straight 80u\nleft 90 r=9u\nend open", "6", "too tight", "[80um 0um]"},
           {"",
            start +
                "straight 80u\nend open\npath short at=[40u -40u] dir=90 w=10u s=6u\nstraight 80u\nend open",
            "8", "cross", "um]"},
           {"", "etch polygon=[0 0 20u 20u 20u 0 0 20u]", "4", "crosses itself", "[10um 10um]"},
           {"", start + "straight 80u\nend join", "6", "join", "[80um 0um]"},
           {"", "etch rect=[0 0 20u 20u]\netch rect=[20.004u 0 40u 20u]", "", "sliver", "um]"},
           {"p q", pad + "pin p at=[5u 5u]", "2", "'q'", ""},
           {"", "straight 5u", "4", "between a 'path' card and its 'end'", ""},
           {"", start + "straight 80u", "4", "no 'end'", ""},
           {"", "metl rect=[0 0 1u 1u]", "4", "'metal'", ""},
           {"", "etch rect=[0 0 1u]", "4", "rect=[x0 y0 x1 y1]", ""},
           {"", "path short at=[0 0] dir=0 w=2u s=1u\nmeander len=99m width=9u r=2.2u\nend open", "5",
            "too large", ""}}) {
    CAPTURE(mistake.cards);
    const std::string text = drawing_messages(mistake.nodes, mistake.cards);
    CHECK_HAS(text, "test.net:" + mistake.line);
    CHECK_HAS(text, mistake.rule);
    CHECK_HAS(text, mistake.place);
  }
  CHECK_HAS(messages(".include tlsim:noch"), "flip_transmon, launcher");
  CHECK_THROWS_WITH_AS(run(disc + ".param r=50u\nX1 a disc radius={r}\nL1 a 0 10n\n.expand 1g 9g r=40u"),
                       doctest::Contains("no series in its dimensions"), InputError);
}

TEST_CASE("a drawing that is likely not meant draws a warning") {
  const std::string narrow = "path open at=[0 0] dir=0 w=10u s=6u\nstraight 80u\nend join\n";
  const auto joined_to = [&](const std::string& w, const std::string& end) {
    return drawing_messages("",
                            narrow + "path join at=[80u 0] dir=0 s=6u w=" + w + "\nstraight 80u\nend " + end);
  };
  CHECK(joined_to("12u", "open").empty());
  CHECK(joined_to("12u", "short").empty());
  CHECK_HAS(joined_to("30u", "open"), "test.net:4:1: warning: the metal of this path touches the ground");
  CHECK_HAS(messages(".include tlsim:pad_transmon\nX1 q r pad_transmon space=70u\nP1 r"),
            "touches the ground");
  CHECK_HAS(drawing_messages(
                "p",
                "etch rect=[-90u -90u 90u 90u]\nmetal rect=[-9u -9u 9u 9u]\npin p at=[0 0]\n.for i 0 1\n"
                "metal rect=[{90u*i - 50u} -50u {90u*i - 40u} 50u]\n"
                "metal rect=[-50u {90u*i - 50u} 50u {90u*i - 40u}]\n.endfor"),
            "floating metal");
  // The first of these bridges would stand on the very end of the neighbour's strip.
  const std::string beside =
      drawing_messages("",
                       "path short at=[0 0] dir=0 w=10u s=6u bridges=100u\nstraight 450u\nend open\n"
                       "path open at=[100u -16u] dir=0 w=10u s=6u\nstraight 150u\nend open");
  CHECK_HAS(beside, "2 bridge(s) find no ground");
  CHECK_HAS(beside, "[100um 0um]");
}

TEST_CASE("a cut line goes on as a uniform line") {
  const std::string ports =
      "P1 a z0=30\nP2 d z0=70\nT1 a b wire len=2m\nT2 c d wire len=3m\n.sp lin 25 0 12g\n";
  const auto drawn = first<SweepResult>(run(straight_path + ports + "X1 b c piece"));
  const auto uniform = first<SweepResult>(run(straight_path + ports + "Tx b c wire len=1m"));
  double difference = 0;
  for (std::size_t point = 0; point < drawn.f.size(); ++point)
    for (const std::size_t row : {0U, 1U})
      difference = worst(difference, std::abs(drawn.s.at(point, row, 0) - uniform.s.at(point, row, 0)));
  CHECK(difference < 0.003);
}

TEST_CASE("a drawn pad has one capacitance in every analysis") {
  const Report report = run(disc +
                            "X1 a disc\nX2 b disc\nI1 0 a ac 1\nJ1 b 0 lj=20n\n"
                            ".capacitance X1\n.ac lin 1 1meg 1meg\n.print ac v(a)\n.kerr 1g 9g");
  const double c = first<CapacitanceResult>(report).c(0, 0);
  CHECK(miss(std::get<0>(first<AcResult>(report).values.at(0).values).at(0), 1.0 / (2 * pi * j * 1e6 * c)) <
        1e-3);
  const auto kerr = first<KerrResult>(report);
  REQUIRE(kerr.modes.poles.size() == 1);
  CHECK(kerr.modes.complete);
  // The pad's own inductance is a few thousandths of the junction's.
  CHECK(miss(kerr.modes.poles[0].f, 1 / (2 * pi * std::sqrt(20e-9 * c))) < 0.003);
  CHECK(miss(kerr.chi(0, 0), elementary_charge * elementary_charge / (2 * c * planck)) < 0.01);
}

TEST_CASE("a layout says where its fields are no longer quasi-static") {
  const std::string cards = disc + "X1 a disc radius=1m\nP1 a\n.sp lin 2 1g ";
  CHECK(first<SweepResult>(run(cards + "2g")).remarks.empty());
  CHECK_HAS(first<SweepResult>(run(cards + "10g")).remarks.at(0).text, "too large for quasi-static fields");
}

TEST_SUITE("slow") {
  TEST_CASE("a junction between two floating pads sees their series capacitance") {
    const std::string pads = R"(
substrate eps_r=11.45
etch rect=[-200u -200u 200u 200u]
metal rect=[-150u 15u 150u 115u]
metal rect=[-100u -115u 100u -15u]
)";
    const Matrix<double> c =
        first<CapacitanceResult>(run(".layout two a b" + pads +
                                     "pin a at=[0 100u]\npin b at=[0 -100u]\n.endlayout\n"
                                     "X1 a b two\n.capacitance X1"))
            .c;
    const double series = (c(0, 0) * c(1, 1) - c(0, 1) * c(0, 1)) / (c(0, 0) + c(1, 1) + 2 * c(0, 1));
    const std::vector<Eigenmode> found =
        poles(".layout one q" + pads +
              "pin q at=[0 20u] to=[0 -20u]\n.endlayout\nX1 q one\nJ1 q 0 lj=20n\n.poles 1g 9g");
    REQUIRE(found.size() == 1);
    CHECK(miss(found[0].f, 1 / (2 * pi * std::sqrt(20e-9 * series))) < 0.005);
  }

  TEST_CASE("a drawn resonator is tuned, stepped and scattered") {
    const Report tuned = run(drawn_notch(".tune len lc f=6.2g q=14000\n.poles 5g 7g qmin=100"));
    REQUIRE(tuned.runs.at(0).tune.value().reached);
    const Eigenmode pole = first<PolesResult>(tuned).poles.at(0);
    CHECK(miss(pole.f, 6.2e9) < 2e-5);
    CHECK(miss(pole.q, 14000) < 2e-3);

    // A quarter wave has f ∝ 1/length, and steps of 1 µm show no trace of the mesh.
    const Report stepped = run(drawn_notch(".step param len 4500u 4504u 1u\n.poles 5g 7g qmin=100"), {}, 2);
    const auto f = [&](std::size_t k) { return stepped.runs.at(k).first<PolesResult>()->poles.at(0).f; };
    for (std::size_t k = 1; k < 5; ++k) CHECK(miss(1 - f(k) / f(k - 1), 1 / 4500.0) < 0.05);

    const Report scattered = run(
        ".include tlsim:notch\n.param len={agauss(4.5m, 9u, 1)}\nP1 a\nP2 b\nX1 a b notch len={len} turns=4\n"
        ".poles 5g 7g qmin=100\n.mc 3",
        {}, 2);
    for (const Run& each : scattered.runs) {
      const double change = each.find_param("len")->value / 4.5e-3 - 1;
      CHECK(miss(1 - each.first<PolesResult>()->poles.at(0).f / f(0), change) < 0.05);
    }
  }

  TEST_CASE("tuning a Q alone finds the chip's own pole, also above the band of the analyses") {
    const std::string chip =
        ".include tlsim:notch\n.param lc=300u\nP1 a\nP2 b\nX1 a b notch len=3m lc={lc} turns=2\n";
    const TuneResult tuning = run(chip + ".tune lc q=4000\n.poles 3g 5g", {}, 2).runs.at(0).tune.value();
    const Eigenmode pole = first<PolesResult>(run(chip + ".poles 8g 12g qmin=500",
                                                  {fmt::format("lc={}", tuning.values.at(0).value)}, 2))
                               .poles.at(0);
    CHECK(miss(pole.f, tuning.targets.at(0).f) < 1e-3);
    CHECK(miss(pole.q, 4000) < 0.01);
  }

  TEST_CASE("the ready layouts solve, and are the same wherever they are placed") {
    for (const char* name : {"finger_capacitor", "cross_transmon", "pad_transmon"}) {
      CAPTURE(name);
      const Report report =
          run(fmt::format(".include tlsim:{0}\nX1 a b {0}\nX2 c d {0} x=1m y=-2m\nJ1 a 0 lj=30n\nP1 b\nP2 d\n"
                          ".capacitance X1\n.capacitance X2\n.poles 1g 8g",
                          name));
      const std::vector<Result>& results = report.runs.at(0).analyses;
      CHECK(report.runs[0].trusted());
      const Matrix<double>& c = std::get<CapacitanceResult>(results.at(0)).c;
      for (std::size_t k = 0; k < 4; ++k)
        CHECK(miss(std::get<CapacitanceResult>(results.at(1)).c.entries().at(k), c.entries().at(k)) < 1e-3);
      // The port all but grounds the second conductor.
      CHECK(miss(std::get<PolesResult>(results.at(2)).poles.at(0).f,
                 1 / (2 * pi * std::sqrt(30e-9 * c(0, 0)))) < 0.01);
    }
  }
}

}  // namespace tlsim::test
