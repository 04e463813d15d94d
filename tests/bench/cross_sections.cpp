// Prints the median time to solve typical cross-sections, without the cache.

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <iostream>
#include <string_view>

#include "fields/section/coplanar.hpp"

namespace {

void report(std::string_view name, const tlsim::CoplanarGeometry& geometry, double target_ms) {
  using Clock = std::chrono::steady_clock;
  std::array<double, 21> times{};
  double error = 0;
  for (double& time : times) {
    const Clock::time_point start = Clock::now();
    error = tlsim::solve_coplanar_uncached(geometry).error;
    time = std::chrono::duration<double, std::milli>(Clock::now() - start).count();
  }
  std::ranges::sort(times);
  std::cout << fmt::format("{:<44} {:>8.3f} ms  target {:>4} ms  estimated error {:.0e}\n", name,
                           times[times.size() / 2], target_ms, error);
}

}  // namespace

int main() try {
  tlsim::CoplanarGeometry plain;
  plain.widths = {8e-6, 16e-6, 8e-6, 5e-6, 4e-6, 7e-6, 4e-6};
  plain.eps_r = 11.45;
  report("the paper's three strips", plain, 1);

  tlsim::CoplanarGeometry layered = plain;
  layered.substrate_thickness = 525e-6;
  layered.backing = tlsim::Backing::metal;
  layered.lid_distance = 5e-6;
  report("with h=525u back=metal lid=5u", layered, 10);

  tlsim::CoplanarGeometry film = plain;
  film.sheet_inductance = 0.1e-12;
  report("with lk=0.1p", film, 50);
  film.sheet_inductance = 1e-9;
  report("with lk=1n", film, 50);

  layered.sheet_inductance = 0.1e-12;
  report("with h=525u back=metal lid=5u lk=0.1p", layered, 50);

  tlsim::CoplanarGeometry thick = plain;
  thick.metal_thickness = 200e-9;
  report("with t=200n", thick, 150);
  tlsim::CoplanarGeometry normal = thick;
  thick.ma = {3e-9, 10};
  thick.ms = {3e-9, 11.45};
  thick.sa = {3e-9, 4};
  report("with t=200n ma ms sa", thick, 150);
  thick.trench = 1e-6;
  thick.penetration_depth = 90e-9;
  report("with t=200n ma ms sa trench=1u lambda=90n", thick, 150);
  normal.resistivity = 1.7e-8;
  report("with t=200n rho=17n", normal, 1000);
} catch (const std::exception& error) {
  std::fputs(error.what(), stderr);
  return 1;
}
