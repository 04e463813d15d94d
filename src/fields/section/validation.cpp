#include <fmt/core.h>

#include <cmath>
#include <numeric>
#include <set>
#include <string_view>

#include "fields/section/coplanar.hpp"
#include "support/constants.hpp"
#include "support/limits.hpp"
#include "tlsim/error.hpp"

namespace tlsim {
namespace {

// Far beyond any chip, and near enough to 1 that nothing overflows in the solvers.
constexpr double largest_length_ratio = 1e15;
constexpr double largest_material_constant = 1e9;

void require_length(std::string_view name, double length) {
  if (!std::isfinite(length) || length <= 0) {
    throw InputError(fmt::format("{} is {:g}, but must be a finite length above zero", name, length));
  }
}

void require_proportion(std::string_view name, double length, double total_width) {
  const double ratio = length / total_width;
  if (ratio < 1 / largest_length_ratio || ratio > largest_length_ratio) {
    throw InputError(
        fmt::format("{} is {:g} m, but must be within a factor of {:g} of the sum of the widths, {:g} m",
                    name, length, largest_length_ratio, total_width));
  }
}

void require_material(std::string_view name, double value, double least) {
  if (std::isnan(value) || value < least || value > largest_material_constant) {
    throw InputError(fmt::format("{} is {}, but must be at least {:g} and at most {:g}", name, value, least,
                                 largest_material_constant));
  }
}

/// Returns the sum of the widths.
double validate_widths(const std::vector<double>& widths) {
  if (widths.size() < 3 || widths.size() % 2 == 0) {
    throw InputError(fmt::format(
        "widths has {} value{}, but needs an odd number of at least 3: [gap strip gap ... strip gap]",
        widths.size(), widths.size() == 1 ? "" : "s"));
  }
  const std::size_t strips = widths.size() / 2;
  limits::conductors.enforce(static_cast<double>(strips));

  const auto name = [](std::size_t i) {
    return fmt::format("the width of {} {}", i % 2 == 0 ? "gap" : "strip", i / 2 + 1);
  };
  for (std::size_t i = 0; i < widths.size(); ++i) require_length(name(i), widths[i]);
  const double total = std::accumulate(widths.begin(), widths.end(), 0.0);
  require_length("the sum of the widths", total);
  for (std::size_t i = 0; i < widths.size(); ++i) require_proportion(name(i), widths[i], total);
  return total;
}

void validate_wiring(const std::vector<std::size_t>& wiring, std::size_t strips) {
  if (wiring.empty()) return;
  if (wiring.size() != strips) {
    throw InputError(fmt::format("wiring has {} number{}, but needs one for each strip, and widths gives {}",
                                 wiring.size(), wiring.size() == 1 ? "" : "s", strips));
  }
  std::set<std::size_t> conductors(wiring.begin(), wiring.end());
  conductors.erase(0);
  if (conductors.empty()) {
    throw InputError(
        "wiring grounds every strip, which leaves no conductor: give at least one strip the number 1");
  }
  for (std::size_t number = 1; number <= conductors.size(); ++number) {
    if (!conductors.contains(number)) {
      throw InputError(
          fmt::format("wiring has conductor {} but no conductor {}: number them 1, 2, 3, ... with none left "
                      "out, and 0 for ground",
                      *conductors.rbegin(), number));
    }
  }
}

void validate_layers(const CoplanarGeometry& geometry, double total_width) {
  if (geometry.substrate_thickness) {
    require_length("h", *geometry.substrate_thickness);
    require_proportion("h", *geometry.substrate_thickness, total_width);
  } else if (geometry.backing == Backing::metal) {
    throw InputError("back=metal needs h, the thickness of the substrate");
  }
  if (geometry.lid_distance) {
    require_length("lid", *geometry.lid_distance);
    require_proportion("lid", *geometry.lid_distance, total_width);
  } else if (geometry.lid_eps_r) {
    throw InputError("lid_eps_r needs lid, the distance to the facing chip");
  }
  if (geometry.lid_eps_r) require_material("lid_eps_r", *geometry.lid_eps_r, 1);
}

void validate_film(double lk, double total_width) {
  if (!std::isfinite(lk) || lk < 0) {
    throw InputError(
        fmt::format("lk is {:g}, but must be a finite inductance per square, zero or above", lk));
  }
  if (lk / mu0 > largest_length_ratio * total_width) {
    throw InputError(
        fmt::format("lk is {:g} H, but lk/mu0 must be at most {:g} times the sum of the widths, {:g} m", lk,
                    largest_length_ratio, total_width));
  }
}

}  // namespace

void validate(const CoplanarGeometry& geometry) {
  const double total_width = validate_widths(geometry.widths);
  validate_wiring(geometry.wiring, geometry.widths.size() / 2);
  require_material("eps_r", geometry.eps_r, 1);
  require_material("mu_r", geometry.mu_r, 1 / largest_material_constant);
  validate_layers(geometry, total_width);
  validate_film(geometry.sheet_inductance, total_width);
}

}  // namespace tlsim
