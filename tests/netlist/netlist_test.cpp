#include <algorithm>

#include "circuits.hpp"

namespace tlsim::test {
namespace {

/// The resistance seen by port 1.
double resistance(const std::string& cards) {
  const Complex s = first<SweepResult>(run(cards + "\nP1 a\n.sp lin 1 1g 1g")).s.at(0, 0, 0);
  return (50.0 * (1.0 + s) / (1.0 - s)).real();
}

}  // namespace

TEST_CASE("comments, continuation lines, letter case and spaces change nothing") {
  CHECK(miss(resistance("* note\nr1 A ; note\n\n* note\n+ GND $ note\n  + r = {X}\n.PARAM x = 75"), 75) <
        1e-14);
  for (const char* model : {"line(z0=75, v=1e8)", "line (z0 = 75 v=1e8)", "LINE z0=75,v=1e8"})
    CHECK(miss(resistance(fmt::format("T1 a b m len=1mm\nR1 b 0 75\n.model m {}", model)), 75) < 1e-14);
}

TEST_CASE("subcircuits take parameters, nest, and keep their models and nodes to themselves") {
  const std::string cards = R"(
.param r=1000
X1 a 0 pair r={r/10}
.subckt pair p n params: r=1 twice={2*r}
Xa p mid leg r={r}
Xb mid n leg r={twice}
.subckt leg p n r=5
.model m line z0=50 v=1e8
T1 p mid m len=0
R1 mid n {r}
.ends leg
.ends
)";
  CHECK(miss(resistance(cards), 300) < 1e-13);
  CHECK(network_of(cards).find_element("x1.xb.r1")->name == "X1.Xb.R1");
  CHECK_HAS(messages(cards + "T2 a 0 m len=0"), "unknown model 'm'");
  CHECK(miss(resistance(".global g\nX1 a s\nR2 g 0 1\n.subckt s p\nR1 p g 9\n.ends"), 10) < 1e-13);
}

TEST_CASE("loops nest, and define indexed parameters for the level outside") {
  CHECK(miss(resistance(".for i 1 3\n.param r{i}={10*i} own={i}\n.for k 1 {own}\nR{i}_{k} a 0 "
                        "{r{i}}\n.endfor\n.endfor\nR0 a 0 {r1}"),
             2.5) < 1e-13);
}

TEST_CASE("the first line is the title, and no element vanishes in it") {
  CHECK(messages_of_file("Simple RC filter\nP1 in\nR1 in 0 50\n").empty());
  CHECK(messages_of_file(".param r=5\nP1 in\nR1 in 0 {r}\n").empty());
  CHECK_HAS(messages_of_file("C1 in 0 1p\nP1 in\nR1 in 0 50\n"),
            "test.net:1:1: error: the first line is always the title");
  CHECK_HAS(messages_of_file("X1 in s\nP1 in\n.subckt s p\nR1 p 0 1\n.ends\n"), "put a title above it");
  for (const std::string title : {"K1 L1 L2 0.5", "Open in", "Open n{1+1}", "P2 IN"})
    CHECK_HAS(messages_of_file(title + "\nP1 in\nL1 in n2 1n\nL2 n2 0 1n\n"), "put a title above it");
  CHECK_HAS(messages("P1 a\nR1 a 0 5\n.end\nR2 a 0 5"), "follow .end");
  CHECK(run(".title Another one").title == "Another one");
}

TEST_CASE("Short and Open may be used many times") {
  CHECK(miss(resistance("Short a b\nShort a c\nShort a d\nR1 b 0 30\nR2 c 0 30\nR3 d 0 30"), 10) < 1e-13);
}

TEST_CASE("ports take the numbers in their names") {
  const Network network = network_of("Pin a\nP3 a\nP1 a\nV9 a 0 portnum 4 z0 75");
  std::string order;
  for (const PortInfo& port : network.ports) order += port.name + " ";
  CHECK(order == "P1 Pin P3 V9 ");
  CHECK(network.ports[3].z0 == 75);
  CHECK_HAS(messages("P1 a\nP3 a"), "P3 is port 2");
  CHECK_HAS(messages("V1 a 0 portnum 2\nR1 a 0 1"), "error: V1 asks for port number 2");
}

TEST_CASE("each fault is named with its place") {
  const std::string line = ".model res line z0=50 eps_eff=6\nP1 a\nP2 b\n";
  const std::vector<std::pair<std::string, const char*>> cases{
      {line + "T1 a b res lenn=1m", "5:12: error: unknown key 'lenn' in T1; did you mean 'len'?"},
      {line + "T1 a b rez len=1m", "5:8: error: unknown model 'rez'; did you mean 'res'?"},
      {line + "T1 a b c res len=1m", "T1 has 3 nodes, but a line of 1 conductor needs 2"},
      {line + "T1 a b res len=-1m", "5:16: error: len must not be negative"},
      {line + "T1 a b res", "T1 needs len="},
      {line + "T1 a b res len=", "a value must follow"},
      {line + "p1 b", "duplicate name: 'p1' is already defined at test.net:3:1"},
      {line + ".pols 1g 2g", "did you mean '.poles'?"},
      {line + ".poles 2g 1g", "must lie above"},
      {line + ".sp dec 10 0 1g", "cannot start at 0 Hz"},
      {line + ".expand 1g 2g", "no coupled line"},
      {line + "R1 x y 5", "5:1: error: there is no path to ground from the nodes 'x' and 'y'"},
      {line + "S1 a b\nV1 b a", "loop of shorts"},
      {line + "Q1 a b 0 npn", "Q1 is a bipolar transistor"},
      {line + "E1 a 0 value={v(b)^2}", "nonlinear"},
      {line + "R1 a b 5 tc1=1m\n.temp 77", "skips the temperature"},
      {line + ".options rshunt=1e9", "would change the result"},
      {line + ".control\n alter R1=5\n.endc", "'alter'"},
      {line + ".ac lin 1 1g 1g\n.print ac v(c)", "unknown node 'c'"},
      {"R1 a 0 5\n.sp lin 1 1g 1g", ".sp needs a port"},
      {".model m coupler z1=50 z2=50 kappa=1 v=1e8", "kappa must be less than 1 in magnitude"},
      {".model m rlgc l=[4n 1n 2n 4n] c=[1p 0 1p]", "l is not symmetric"},
      {".model m rlgc l=[1n 2n 1n] c=[1p 0 1p]", "l is not positive definite"},
      {".model m rlgc l=[2n 1n 2n] c=[2p 1p 2p]", "has the wrong sign"},
      {".model m cpw widths=[1u 2u] eps_r=11", "widths"},
      {".model m cpw widths=[1u 0 1u] eps_r=11", "must be positive"},
      {".model m cpw widths=[1u 1u 1u 1u 1u] wiring=[1 3] eps_r=11", "wiring"},
      {"L1 a 0 1n\nL2 a 0 1n\nL3 a 0 1n\nK1 L1 L2 .9\nK2 L2 L3 .9\nK3 L1 L3 -.9", "not positive definite"},
      {".subckt s p\nX1 p s\n.ends\nX1 a s", "a cycle of subcircuits"},
      {".subckt s p r=1\n.ends\nX1 a s rr=2", "no parameter 'rr'; did you mean 'r'?"},
      {".for i 1 2\nR1 a 0 5", "has no .endfor"},
      {paper + ".tune ls lc f=6g", "2 parameters for 1 target"},
      {paper + ".step param kapa 0 1 0.5\n.poles 4g 8g", "did you mean 'kappa'"},
  };
  for (const auto& entry : cases) CHECK_HAS(messages(entry.first), entry.second);
}

TEST_CASE("one run reports several errors, each once, with the chain that led there") {
  const std::string text =
      messages(".subckt s p\n.for i 1 50\nR{i} p 0 {nope}\n.endfor\n.ends\nX1 a s\nC1 a\nL1 a 0 [1]");
  CHECK_HAS(text,
            "test.net:3:1: note: in this loop, with i = 1\ntest.net:7:1: note: in X1, an instance of 's'\n");
  CHECK(std::ranges::count(text, '^') == 3);
}

TEST_CASE("a faulty card in a large loop ends the reading early") {
  const std::string text = messages(".for i 1 100\n.for k 1 100\nR1 a 0 5\n.endfor\n.endfor");
  CHECK_HAS(text, "note: stopped after too many errors");
  CHECK(std::ranges::count(text, '^') == 1);
  std::string many;
  for (int k = 0; k < 50; ++k) many += fmt::format("R{} a\n", k);
  CHECK(std::ranges::count(messages(many), '^') == 20);
}

TEST_CASE("doubtful wiring draws a warning, and cards of other simulators one note") {
  CHECK_HAS(messages("P1 a\nC1 a b 1p"), "warning: node 'b' is a loose end of C1");
  CHECK_HAS(messages("P1 a\nC1 a 0 1p\nOpen a"), "warning: the open on node 'a' has no effect");
  const std::string skipped =
      messages(".options reltol=1e-6\n.control\nrun\nplot (\n.endc\n.save all\n.plot ac v(1) (0,1)");
  CHECK_HAS(skipped, "note: skipped .options, .control, .save and .plot");
  CHECK(std::ranges::count(skipped, '^') == 1);
}

TEST_CASE("input beyond a limit is refused with the limit's name" * doctest::test_suite("slow")) {
  std::string doubling = ".subckt s0 p\nR1 p 0 1\n.ends\nX1 a s60\n";
  for (int level = 1; level <= 60; ++level)
    doubling += fmt::format(".subckt s{0} p\nX1 p s{1}\nX2 p s{1}\n.ends\n", level, level - 1);
  std::string chain;
  for (int k = 0; k < 5000; ++k) chain += fmt::format(".param p{}={{p{}}}\n", k, k + 1);
  const std::vector<std::pair<std::string, const char*>> cases{
      {".for i 1 1e12\nR{i} a 0 1\n.endfor", "elements"},
      {".for i 1 1e5\n.for k 1 1e5\n.endfor\n.endfor", "elements"},
      {doubling, "elements"},
      {chain, "length of a chain"},
      {".func f(x) {f(x)}\n.param a=f(1)", "length of a chain"},
      {"P1 a\n.sp lin 1e12 1g 2g", "points"},
      {"P1 a\n.mc 1e9", "runs"},
      {".param a=1\n.step param a 0 1 1e-12", "runs"},
      {paper + ".expand 4g 8g kappa=0 order=99", "series order"},
      {"R1 a 0 {" + std::string(200000, '(') + "}", "nesting"},
      {"R1 a 0 {" + std::string(200000, '-') + "1}", "nesting"},
      {"R1 a 0 " + std::string(200000, '{'), "nesting"},
      {"R1 a 0 " + std::string(200000, '['), "nesting"},
      {"R1 a 0 " + std::string(200000, '('), "nesting"},
  };
  for (const auto& entry : cases)
    CHECK_HAS(messages(entry.first), std::string("the limit on ") + entry.second);
}

}  // namespace tlsim::test
