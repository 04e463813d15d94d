// Two chips that face each other, bumps, and grounded lids. The reference values are from the method of
// moments on uniform grids, extrapolated to a step of zero, and hold to 0.05%.
#include <random>

#include "circuits.hpp"

namespace tlsim::test {
namespace {

CrossSectionResult facing_section(const std::string& options) {
  const auto result = first<CrossSectionResult>(
      run(".model m cpw w=10u s=6u eps_r=11.45 lid=8u " + options + "\n.xsection m"));
  CHECK(trusted(result.remarks));
  return result;
}

/// The instance X1 of these cards, with each node left open.
std::string instance_of(const std::string& nodes, const std::string& cards) {
  std::string text = fmt::format(".layout c {0}\n{1}\n.endlayout\nX1 {0} c\n", nodes, cards);
  for (const char node : nodes)
    if (node != ' ') text += fmt::format("Open {}\n", node);
  return text;
}

template <class Result>
Result trusted_result(const std::string& cards) {
  const auto result = first<Result>(run(cards, {}, 2));
  for (const Diagnostic& remark : result.remarks)
    CHECK_MESSAGE(remark.severity == Severity::note, remark.text);
  return result;
}
Matrix<double> maxwell_of(const std::string& nodes, const std::string& cards) {
  return trusted_result<CapacitanceResult>(instance_of(nodes, cards) + ".capacitance X1").c;
}
Matrix<double> loops_of(const std::string& nodes, const std::string& cards) {
  return trusted_result<InductanceResult>(instance_of(nodes, cards) + ".inductance X1").l;
}
Eigenmode lone_pole(const std::string& cards) {
  const auto result = trusted_result<PolesResult>(cards + "\n.poles 4g 9g qmin=100");
  REQUIRE(result.poles.size() == 1);
  return result.poles[0];
}

const std::string on_silicon = "substrate eps_r=11.45\n", facing_silicon = "facing d=8u eps_r=11.45\n";
const std::string wide_pad = "metal rect=[-50u -50u 50u 50u] gap=20u\npin a at=[0 0]\n",
                  small_pad = "metal rect=[-20u -30u 40u 30u] gap=20u\npin b at=[10u 0]\n";

std::string straight_line(const char* node, double length, const char* end, double y = 0) {
  return fmt::format("path {} at=[0 {}] dir=0 w=10u s=6u\nstraight {}\nend {}\n", node, y, length, end);
}

/// What a second millimetre adds to two paths on the two faces, against their cross-section.
void check_pair(const std::string& film, double shift, double allowed) {
  INFO(film, shift);
  const auto cards = [&](double length, const char* end) {
    return fmt::format("substrate eps_r=11.45 {0}\n{1}facing d=8u eps_r=11.45 {0}\n{2}", film,
                       straight_line("a", length, end), straight_line("b", length, end, shift));
  };
  const CrossSectionResult section =
      facing_section(fmt::format("lid_eps_r=11.45 facing=[6u 10u 6u] shift={} {}", shift, film));
  const auto l1 = loops_of("a b", cards(1e-3, "short")), l2 = loops_of("a b", cards(2e-3, "short"));
  const auto c1 = maxwell_of("a b", cards(1e-3, "open")), c2 = maxwell_of("a b", cards(2e-3, "open"));
  for (const std::size_t k : {0U, 1U}) {
    CHECK(miss(l2(0, k) - l1(0, k), 1e-3 * section.l(0, k)) < allowed);
    CHECK(miss(c2(0, k) - c1(0, k), 1e-3 * section.c(0, k)) < allowed);
  }
}

/// A resonator with straight legs, as drawn beside that much feedline, and of lines.
std::string drawn_notch(const std::string& stack, double feedline, double strip,
                        const std::string& more = "") {
  return fmt::format(R"(.layout c a b
substrate eps_r=11.45 {0}
path a at=[{{-{1}/2}} 0] dir=0 w=10u s=6u
straight {1}
end b
path open at=[-100u {{{2} + 1072u - 25u*pi}}] dir=-90 w=10u s=6u
straight {{1000u - 25u*pi}}
left 90 r=50u
straight 100u
left 90 r=50u
straight {{3600u - 25u*pi}}
end short
{3}
.endlayout
P1 a z0=40
P2 b z0=40
X1 a b c
)",
                     stack, feedline, strip, more);
}
std::string notch_of_lines(const std::string& stack, double feedline, double strip) {
  return fmt::format(R"(.model cpl cpw widths=[6u 10u 6u {2} 6u 10u 6u] wiring=[1 0 2] eps_r=11.45 {0}
.model res cpw w=10u s=6u eps_r=11.45 {0}
P1 a z0=40
P2 b z0=40
Tl a 1 res len={1}
Tr b 3 res len={1}
Tc 1 2 3 4 cpl len=100u bend=50u
Ts 2 5 res len=3600u
To 4 6 res len=1000u
Short 5 fringe=1
Open 6 gap=6u
)",
                     stack, feedline / 2 - 50e-6, strip);
}

TEST_CASE("facing cross-sections have their reference values") {
  const CrossSectionResult opposite = facing_section("lid_eps_r=11.45 facing=[6u 10u 6u]"),
                           apart = facing_section("lid_eps_r=11.45 facing=[6u 10u 6u] shift=20u"),
                           opening = facing_section("lid_eps_r=11.45 facing=[60u]");
  for (const auto& [value, expected] : {std::pair(opposite.c(0, 0), 170.069e-12),
                                        {opposite.c(0, 1), -12.208e-12},
                                        {opposite.l(1, 1), 396.46e-9},
                                        {opposite.l(0, 1), 144.06e-9},
                                        {apart.c(1, 1), 170.134e-12},
                                        {apart.c(0, 1), -0.6596e-12},
                                        {apart.l(0, 0), 340.35e-9},
                                        {apart.l(0, 1), 5.876e-9},
                                        {opening.c(0, 0), 168.396e-12},
                                        {opening.l(0, 0), 422.38e-9}})
    CHECK(miss(value, expected) < 5e-4);
  // A film takes the other basis.
  CHECK(miss(facing_section("lid_eps_r=11.45 facing=[6u 10u 6u] lk=1e-18").l(0, 1), opposite.l(0, 1)) < 1e-5);
}

TEST_CASE("a facing pattern far to the side leaves a metal lid, and a grounded one shields") {
  const CrossSectionResult lid = facing_section(""),
                           far = facing_section("lid_eps_r=4 facing=[6u 10u 6u] shift=-300u");
  CHECK(miss(far.c(0, 0), lid.c(0, 0)) < 1e-7);
  CHECK(miss(far.l(0, 0), lid.l(0, 0)) < 1e-7);
  const CrossSectionResult pair = facing_section("lid_eps_r=4 facing=[6u 10u 6u] shift=5u"),
                           grounded = facing_section("lid_eps_r=4 facing=[6u 10u 6u] shift=5u wiring=[1 0]");
  REQUIRE(grounded.c.size() == 1);
  CHECK(miss(grounded.c(0, 0), pair.c(0, 0)) < 1e-9);
  CHECK(miss(grounded.l(0, 0), pair.l(0, 0) - pair.l(0, 1) * pair.l(0, 1) / pair.l(1, 1)) < 1e-9);
}

TEST_CASE("pads on two faces have their reference values, whichever face is the first") {
  const Matrix<double> c = maxwell_of("a b", on_silicon + wide_pad + facing_silicon + small_pad);
  CHECK(miss(c(0, 0), 49.33e-15) < 1e-3);
  CHECK(miss(c(0, 1), -6.105e-15) < 1e-3);
  CHECK(miss(c(1, 1), 24.98e-15) < 1e-3);
  const std::string sapphire = " eps_r=9.3 eps_normal=11.5 h=100u back=metal\n";
  const Matrix<double> one =
                           maxwell_of("a b", "substrate" + sapphire + wide_pad + facing_silicon + small_pad),
                       other =
                           maxwell_of("a b", on_silicon + small_pad + "facing d=8u" + sapphire + wide_pad);
  for (std::size_t k = 0; k < 4; ++k) CHECK(miss(one.entries()[k], other.entries()[k]) < 1e-4);
}

TEST_CASE("a blank facing chip is the lid") {
  const std::string line = straight_line("a", 3e-4, "short"), lid = "substrate eps_r=11.45 lid=8u\n";
  CHECK(miss(maxwell_of("a", on_silicon + wide_pad + facing_silicon)(0, 0),
             maxwell_of("a", lid + wide_pad)(0, 0)) < 1e-6);
  const double inductance = loops_of("a", lid + line)(0, 0);
  CHECK(miss(loops_of("a", on_silicon + line + facing_silicon)(0, 0), inductance) < 1e-6);
  CHECK(miss(loops_of("a", "substrate eps_r=2\n" + facing_silicon + line)(0, 0), inductance) < 1e-6);
}

TEST_CASE("two bumps close the loop of two posts between plates") {
  // The small island's own gap adds a constant, which the difference leaves out.
  const auto loop = [](double apart) {
    return loops_of("a", on_silicon + "metal circle=[0 0 12u] gap=1u\npin a at=[0 0]\n" + facing_silicon +
                             fmt::format("bump at=[0 0] r=10u\nbump at=[{} 0] r=10u", apart))(0, 0);
  };
  const auto formula = [](double apart) { return mu0 * 8e-6 / pi * std::acosh(apart / 20e-6); };
  for (const double apart : {150e-6, 500e-6})
    CHECK(miss(loop(3e-3) - loop(apart), formula(3e-3) - formula(apart)) < 0.01);
}

TEST_CASE("a pin in the middle of a circle crosses its gap where the manual says, on any mesh") {
  const auto loop = [](const std::string& more) {
    return loops_of("a", on_silicon + "metal circle=[0 0 12u] gap=1u\npin a at=[0 0]" + more + "\n" +
                             facing_silicon + "bump at=[0 0] r=10u\nbump at=[150u 0] r=10u")(0, 0);
  };
  // Towards the other bump the loop is 2.5% smaller than away from it.
  const double downwards = loop(" to=[-4u -13.4u]");
  for (const char* tolerance : {"1e-3", "8e-4", "3e-4"})
    CHECK(miss(loop(std::string("\ntolerance ") + tolerance), downwards) < 1.5e-3);
}

TEST_CASE("a bump makes one conductor of two pads") {
  const std::string pads = on_silicon + wide_pad + facing_silicon + small_pad;
  const Matrix<double> apart = maxwell_of("a b", pads),
                       joined = maxwell_of("a b", pads + "bump at=[10u 0] r=10u");
  REQUIRE(joined.size() == 1);
  CHECK(miss(joined(0, 0), apart(0, 0) + 2 * apart(0, 1) + apart(1, 1)) < 1e-3);
  const Matrix<double> grounded = maxwell_of("a b", pads + "bump at=[-46u 0] r=3u");
  REQUIRE(grounded.size() == 1);
  CHECK(miss(grounded(0, 0), apart(1, 1)) < 1e-3);
}

TEST_CASE("mistakes with facing chips and bumps are named") {
  const auto message = [](const std::string& cards) {
    return messages(instance_of("a", cards) + ".capacitance X1");
  };
  const std::string pad = on_silicon + wide_pad, both = pad + facing_silicon;
  CHECK_HAS(message(both + "bump at=[60u 0] r=5u"),
            "the bump lands on the bare substrate of the first chip, at [60um 0um]");
  CHECK_HAS(message(both + "etch circle=[200u 0 30u]\nbump at=[200u 0] r=5u"),
            "bare substrate of the facing chip");
  CHECK_HAS(message(both + "bump at=[45u 0] r=30u"), "reaches across a gap");
  CHECK_HAS(message(both + "bump at=[0 0] r=10u\nbump at=[15u 0] r=10u"), "two bumps touch");
  CHECK_HAS(message(both + "bumps pitch=20u r=10u"), "the pitch must exceed 2 r");
  CHECK_HAS(message(both + "bumps pitch=0.5u r=0.1u"), "more than 50000 bumps");
  CHECK_HAS(message(pad + "bumps pitch=200u r=10u"), "bumps need a facing chip");
  CHECK_HAS(message(both + facing_silicon), "already has a facing chip");
  CHECK_HAS(message(pad + "facing d=1u eps_r=11.45 t=2u"), "clears the films");
  CHECK_HAS(message("substrate eps_r=11.45 lid=5u\n" + wide_pad + facing_silicon), "cannot also have a lid");
  CHECK_HAS(messages(".model m cpw w=10u s=6u eps_r=11.45 facing=[60u]\n.xsection m"),
            "facing needs lid and lid_eps_r");
  CHECK_HAS(messages(".model m cpw w=10u s=6u eps_r=11.45 shift=1u\n.xsection m"), "without facing=");
}

TEST_CASE("too few bumps draw a warning") {
  const auto warns = [](const std::string& bumps) {
    const auto result = first<PolesResult>(
        run(instance_of("a", on_silicon + wide_pad + facing_silicon + bumps) + "L1 a 0 10n\n.poles 4g 9g"));
    return std::ranges::any_of(result.remarks, [](const Diagnostic& remark) {
      return remark.text.find("too few bumps") != std::string::npos;
    });
  };
  CHECK(warns("bumps pitch=8m r=10u"));
  CHECK(warns("bump at=[300u 0] r=10u"));
  CHECK(!warns("bumps pitch=500u r=10u"));
  CHECK(!warns(""));
}

TEST_SUITE("slow") {
  TEST_CASE("straight paths on two faces match their cross-section") {
    check_pair("", 0, 1e-3);
    check_pair("", 12e-6, 3e-3);
    check_pair("lk=1p", 0, 3e-3);
    check_pair("t=200n lambda=90n", 0, 5e-3);
  }

  TEST_CASE("under a lid and over a metal back, Q is that of lines, for any length of feedline") {
    for (const auto& [stack, strip] :
         {std::pair("lid=5u", 3e-6), {"lid=5u", 20e-6}, {"h=20u back=metal", 30e-6}}) {
      std::vector<double> ratios;
      for (const double feedline : {1e-3, 6e-3}) {
        const Eigenmode drawn = lone_pole(drawn_notch(stack, feedline, strip)),
                        lines = lone_pole(notch_of_lines(stack, feedline, strip));
        CHECK(miss(ratios.emplace_back(drawn.q / lines.q), 1) < 0.04);
        CHECK(miss(drawn.f, lines.f) < 5e-4);
      }
      CHECK(miss(ratios[0], ratios[1]) < 0.02);
    }
  }

  TEST_CASE("a fine lattice of bumps acts as ties everywhere") {
    const Eigenmode tied = lone_pole(drawn_notch("lid=8u", 1e-3, 3e-6)),
                    bumped = lone_pole(drawn_notch("", 1e-3, 3e-6, facing_silicon + "bumps pitch=60u r=10u"));
    CHECK(miss(bumped.f, tied.f) < 5e-4);
    CHECK(miss(bumped.q, tied.q) < 0.02);
  }

  TEST_CASE("a bump carries a line to the other face") {
    const std::string cards =
        on_silicon +
        "path a at=[-1m 0] dir=0 w=10u s=6u\nstraight 1m\nend join\nmetal circle=[0 0 15u] gap=10u\n" +
        facing_silicon +
        "path b at=[1m 0] dir=180 w=10u s=6u\nstraight 1m\nend join\nmetal circle=[0 0 15u] gap=10u\nbump "
        "at=[0 0] r=10u\n";
    const CrossSectionResult line = facing_section("");
    CHECK(miss(loops_of("a", on_silicon + straight_line("a", 2e-3, "short") + facing_silicon)(0, 0),
               2e-3 * line.l(0, 0)) < 5e-3);
    // Half a wave on it is a resonator like that on one face, but for the bump's few pH and fF.
    const Eigenmode through = lone_pole(".layout c a b\n" + cards +
                                        ".endlayout\nX1 a b c\n.model m cpw w=10u s=6u eps_r=11.45 "
                                        "lid=8u\nT1 a x m len=4m\nT2 b y m len=4m\nOpen x\nOpen y");
    CHECK(miss(through.f, 1 / (2 * 10e-3 * std::sqrt(line.l(0, 0) * line.c(0, 0)))) < 5e-3);
  }

  TEST_CASE("each face has its own loss, and both that of their cross-section") {
    const std::string film = "t=200n lambda=90n tand=1e-6 ma=[3n 10 2m] ms=[3n 11.45 5e-4] sa=[3n 4 1m]";
    const std::string ends = "C1 a 0 1p\nC2 b 0 0.1p\n";
    const Eigenmode drawn = lone_pole(fmt::format(".layout c a b\nsubstrate eps_r=11.45 {0}\n{1}facing d=8u "
                                                  "eps_r=11.45 {0}\n{2}.endlayout\nX1 a b c\n",
                                                  film, straight_line("a", 2e-3, "short"),
                                                  straight_line("b", 2e-3, "short", 12e-6)) +
                                      ends);
    const Eigenmode lines =
        lone_pole(".model m cpw w=10u s=6u eps_r=11.45 lid=8u lid_eps_r=11.45 facing=[6u 10u 6u] shift=12u " +
                  film + "\nT1 a b 0 0 m len=2m\n" + ends);
    CHECK(miss(drawn.f, lines.f) < 3e-3);
    REQUIRE(drawn.losses.size() == lines.losses.size());
    for (std::size_t k = 0; k < lines.losses.size(); ++k)
      CHECK(miss(drawn.losses[k].linewidth, lines.losses[k].linewidth) < 0.03);

    const std::string pads = "L1 a 0 10n\n", lossy = " eps_r=11.45 " + film + "\n";
    const Eigenmode one = lone_pole(
                        instance_of("a b", "substrate" + lossy + small_pad + facing_silicon + wide_pad) +
                        pads),
                    other = lone_pole(
                        instance_of("a b", on_silicon + wide_pad + "facing d=8u" + lossy + small_pad) + pads);
    CHECK(miss(one.q, other.q) < 1e-3);
  }

  TEST_CASE("seeded lines that cross a pad give the same S, turned and with the faces exchanged") {
    for (unsigned seed = 0; seed < 3; ++seed) {
      std::mt19937 engine(seed);
      const auto draw = [&](double low, double high) {
        return std::uniform_real_distribution(low, high)(engine);
      };
      const double d = draw(2, 10), angle = draw(0, 180), length = draw(20, 200), gap = draw(10, 100),
                   offset = draw(-40, 40);
      const auto transmission = [&](double turn, bool exchanged) {
        const auto at = [&](Complex z) {
          z *= std::polar(1.0, turn * pi / 180);
          return fmt::format("{}u {}u ", z.real(), z.imag());
        };
        std::array faces{
            fmt::format(" eps_r=11.45 lk=0.5p\npath a at=[{}] dir={} w=10u s=6u\nstraight 320u\nleft 70 "
                        "r=60u\nstraight 200u\nend short\n",
                        at(offset - std::polar(300.0, angle * pi / 180)), angle + turn),
            fmt::format(" eps_r=9 h=500u\nmetal polygon=[{}] gap={}u\npin b at=[{}]\n",
                        at({length, 20}) + at({-length, 20}) + at({-length, -20}) + at({length, -20}), gap,
                        at(length - 1))};
        if (exchanged) std::swap(faces[0], faces[1]);
        return trusted_result<SweepResult>(
                   fmt::format(".layout c a b\nsubstrate{}facing d={}u{}.endlayout\nX1 a b c\nP1 a\nP2 "
                               "b\n.sp lin 1 6g 6g",
                               faces[0], d, faces[1]))
            .s.at(0, 1, 0);
      };
      CHECK(miss(transmission(37, true), transmission(0, false)) < 5e-3);
    }
  }

  TEST_CASE("the distance can be tuned and scattered") {
    const std::string chip =
        instance_of("a", on_silicon + wide_pad + "facing d={d*gauss(1, 0.05, 1)} eps_r=11.45") +
        "L1 a 0 10n\n.poles 4g 9g\n";
    const double wanted = lone_pole(".param d=5u\n" + chip.substr(0, chip.rfind(".poles"))).f;
    const Report tuned = run(fmt::format(".param d=8u\n{}.tune d f={}", chip, wanted));
    CHECK(miss(first<PolesResult>(tuned).poles.at(0).f, wanted) < 1e-4);
    const double slope = (lone_pole(".param d=5.25u\n" + chip.substr(0, chip.rfind(".poles"))).f - wanted);
    CHECK(miss(run(".param d=5u\n" + chip + ".mc 60", {}, 2).summaries.at(0).resonators.at(0).f_std, slope) <
          0.3);
  }
}

}  // namespace
}  // namespace tlsim::test
