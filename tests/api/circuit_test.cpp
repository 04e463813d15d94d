#include "tlsim/circuit.hpp"

#include <doctest/doctest.h>
#include <unistd.h>

#include <cstdio>
#include <fstream>

namespace tlsim {

TEST_CASE("a circuit made through the API is the netlist's") {
  const CrossSection resonator = CrossSection::single(50.22, 6.225);
  Circuit circuit;
  circuit.add_port("P2", "3", 48.33);
  circuit.add_port("P1", "1", 48.33);
  circuit.add_line("Tc", {"1", "2"}, {"3", "4"}, CrossSection::coupler(48.33, 50.22, 0.1, 6.225), 400e-6);
  circuit.add_line("Ts", {"2"}, {"0"}, resonator, 3600e-6);
  circuit.add_line("To", {"4"}, {"6"}, resonator, 1000e-6);
  const Circuit read = Circuit::from_netlist(TLSIM_NETLISTS "/paper_notch.net");
  for (const Circuit* each : std::initializer_list<const Circuit*>{&circuit, &read}) {
    const Eigenmode mode = each->poles(4e9, 8e9).at(0);
    CHECK(std::abs(mode.f - 6005482132.235) < 0.01);
    CHECK(mode.element == "Ts");
    CHECK(std::abs(each->s_parameters({5e9}).at(0)[0][0] -
                   std::complex(0.00014973911743, -0.00014964860837)) < 1e-9);
  }
}

TEST_CASE("the short cut from a netlist prints its warnings") {
  const std::filesystem::path file =
      std::filesystem::temp_directory_path() / ("tlsim" + std::to_string(getpid()) + ".net");
  std::ofstream(file) << "Title\nP1 a\nR1 a 0 10M\n";
  std::FILE* const log = std::tmpfile();
  const int usual = dup(STDERR_FILENO);
  dup2(fileno(log), STDERR_FILENO);
  CHECK_NOTHROW(Circuit::from_netlist(file));
  dup2(usual, STDERR_FILENO);
  close(usual);
  std::string printed(1000, '\0');
  REQUIRE(std::fseek(log, 0, SEEK_SET) == 0);
  printed.resize(std::fread(printed.data(), 1, printed.size(), log));
  std::fclose(log);
  std::filesystem::remove(file);
  CHECK(printed.find(":3:8: warning") != std::string::npos);
}

TEST_CASE("the API refuses bad values, and stays usable") {
  Circuit circuit;
  circuit.add_inductor("L", "a", "0", 1e-9);
  circuit.add_capacitor("C", "a", "0", 1e-12);
  CHECK_THROWS_AS(circuit.add_resistor("l", "x", "y", 1), InputError);
  CHECK_THROWS_AS(circuit.add_line("T", {"x"}, {"y"}, CrossSection::coplanar({6e-6, 10e-6, 6e-6}, 11.45), -1),
                  InputError);
  CHECK_THROWS_AS(CrossSection::coupler(50, 50, 1, 6), InputError);
  CHECK_THROWS_AS(circuit.s_parameters({1e9}), InputError);
  CHECK(circuit.poles(1e9, 9e9).size() == 1);
  circuit.add_resistor("R", "x", "y", 1);
  CHECK_THROWS_WITH_AS(circuit.poles(1e9, 9e9), doctest::Contains("no path to ground"), InputError);
}

}  // namespace tlsim
