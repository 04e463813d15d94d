#include "circuits.hpp"

namespace tlsim::test {
namespace {

double value(const std::string& text, const std::string& more = "") {
  const Report report = run(".param x=" + text + "\n" + more);
  return report.runs[0].find_param("x")->value;
}

}  // namespace

TEST_CASE("numbers take suffixes and units, and are rounded once") {
  const std::vector<std::pair<const char*, double>> cases{{"400um", 400e-6},
                                                          {"3.6mm", 3.6e-3},
                                                          {"6GHz", 6e9},
                                                          {"5MHz", 5e6},
                                                          {"5mhz", 5e6},
                                                          {"2MEG", 2e6},
                                                          {"10M", 10e-3},
                                                          {"4k7", 4700},
                                                          {"4R7", 4.7},
                                                          {"1e3k", 1e6},
                                                          {".5p", 5e-13},
                                                          {"3fF", 3e-15},
                                                          {"7µm", 7e-6},
                                                          {"7μm", 7e-6},
                                                          {"50Ω", 50},
                                                          {"−3", -3},
                                                          {"1t", 1e12},
                                                          {"400nH/m", 400e-9},
                                                          {"0.30000000000000004", 0.30000000000000004}};
  for (const auto& entry : cases) CHECK_MESSAGE(value(entry.first) == entry.second, entry.first);
  CHECK(miss(value("2mil"), 50.8e-6) < 1e-15);
}

TEST_CASE("expressions follow the rules of arithmetic") {
  const std::vector<std::pair<const char*, double>> cases{{"{1+2*3}", 7},
                                                          {"'(1+2)*3'", 9},
                                                          {"{-2^2}", -4},
                                                          {"{2**3**2}", 512},
                                                          {"{2^-1}", 0.5},
                                                          {"{8/4/2}", 1},
                                                          {"{1-2-3}", -4},
                                                          {"{7%4}", 3},
                                                          {"{1<2 && 2<=2}", 1},
                                                          {"{1==2 || !1}", 0},
                                                          {"{0 ? none : 5}", 5},
                                                          {"{1 ? 0 ? 1 : 2 : 3}", 2},
                                                          {"{max(1,5)}", 5},
                                                          {"{log(exp(2))}", 2},
                                                          {"{atan2(1, 0)}", pi / 2},
                                                          {"{c0}", 299792458},
                                                          {"1 + 2 * 3 y=2", 7},
                                                          {"gauss(5, 0.1, 3)", 5},
                                                          {"{1 +\n* note\n+ 2}", 3},
                                                          {"{2k*1m}", 2},
                                                          {"1 >= 2", 0},
                                                          {"{PI}", pi},
                                                          {"6/2 // note", 3},
                                                          {"{limit(nint(2.5), 0, 9)}", 2}};
  for (const auto& entry : cases) CHECK_MESSAGE(value(entry.first) == entry.second, entry.first);
  CHECK(value("{ls{i+1}}", ".param ls3=7 I=2") == 7);
  CHECK(value("{twice(4)}", ".func twice(a) = {2*a}") == 8);
}

TEST_CASE("--set replaces a parameter, and those that depend on it follow") {
  CHECK(run(".param a=1 b={2*a}", {"A=3k"}).runs[0].find_param("b")->value == 6000);
  CHECK_THROWS_WITH_AS(run(".param kappa=1", {"kapa=2"}), doctest::Contains("did you mean 'kappa'"),
                       InputError);
}

TEST_CASE("a bad value is named, at its line and column") {
  CHECK_HAS(messages("R1 a 0 {1+}"), "test.net:2:11: error: a number, a name or a bracket is missing");
  CHECK_HAS(messages("R1 µ 0 {2*\n+ rr}\n.param r=1"),
            "test.net:3:3: error: unknown parameter 'rr'; did you mean 'r'?\n+ rr}\n  ^\n");
  CHECK_HAS(messages("R1 µ 0 {1"), "test.net:2:8: error: this { is never closed");
  for (const char* card : {"R1 a 0 4,7k", "T1 a 0 z0=50 v=1e8 len=3,6mm", ".param x=1,5", "R1 a 0 {2*1,5}",
                           ".poles 4,5g 8g", ".model m cpw widths=[8,5u 16u 8,5u] eps_r=11"})
    CHECK_HAS(messages(card), "decimal comma");
  for (const char* text : {"{1/0}", "{sqrt(-1)}", "1e999", "nan", "{ln(0)}", "{10^400}"})
    CHECK_HAS(messages(std::string("R1 a 0 ") + text), "not finite");
  CHECK_HAS(messages("T1 a 0 z0=50 v=1e8 len=10cm"), "no SPICE suffix");
  CHECK_HAS(messages("R1 a 0 1.2.3"), "'1.2.3' is not a number");
  CHECK_HAS(messages("R1 a 0 {sqr1(4)}"), "did you mean 'sqr");
  CHECK_HAS(messages(".param a={b} b={c} c={a}"), "a cycle of parameters: a -> b -> c -> a");
  CHECK_HAS(messages(".param a=1\n.param A=2"), "duplicate name");
}

TEST_CASE("likely slips draw a warning, and ordinary values none") {
  const std::string ports = "P1 a\nP2 b\n";
  CHECK_HAS(messages(ports + "R1 a b 10M"), "warning: '10M' is read as 0.01");
  CHECK_HAS(messages(ports + "C1 a b 1F"), "F means femto");
  CHECK_HAS(messages(ports + "T1 a b z0=50 eps_eff=6 len=0.005m"), "is read as 5 µm");
  CHECK_HAS(messages(ports + "T1 a b z0=50 td=3"), "was a unit forgotten");
  CHECK_HAS(messages(ports + "R1 a b 1kk"), "no known unit");
  CHECK_HAS(messages(".model m cpw w=10 s=6u eps_r=11"), "was its unit forgotten");
  CHECK(messages(ports + "T1 a b z0=50Ohm eps_eff=6 len=3.6m\nC1 a b 1fF\nR1 a b 1meg\n.poles 1MHz 1GHz")
            .empty());
}

}  // namespace tlsim::test
