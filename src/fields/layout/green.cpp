#include "fields/layout/green.hpp"

#include <array>
#include <cmath>

#include "support/constants.hpp"

namespace tlsim::layout {
namespace {

/// Σ_{n≥1} (−γ)ⁿ/√(r² + n²), by the acceleration of Cohen, Rodriguez Villegas and Zagier.
double alternating_images(double gamma, double r) {
  constexpr int terms = 14;
  static const double d = std::cosh(terms * std::acosh(3.0));
  double b = -1, c = -d, sum = 0, power = gamma;
  for (int k = 0; k < terms; ++k, power *= gamma) {
    c = b - c;
    sum += c * power / std::sqrt(r * r + (k + 1) * (k + 1));
    b *= (k + terms) * (k - terms) / ((k + 0.5) * (k + 1));
  }
  return -sum / d;
}

/// Σ_{n≥1} (1/√(r² + n²) − 1/n), with its tail by the Euler-Maclaurin formula.
double equal_images(double r) {
  constexpr int terms = 16;
  double sum = 0;
  for (int n = 1; n <= terms; ++n) sum += 1 / std::sqrt(r * r + n * n) - 1.0 / n;
  const double x = terms + 0.5, root = std::sqrt(x * x + r * r);
  return sum + std::log(2 * x / (x + root)) + (1 / (x * x) - x / (root * root * root)) / 24;
}

/// images(r) is in units of the depth.
template <class Images>
Green tabulated(double weight, double depth, double logarithm, Images images) {
  constexpr int intervals = 2048;
  Green green{.weight = weight, .depth = depth, .logarithm = logarithm / depth};
  for (int k = 0; k <= intervals; ++k) {
    const double u = std::max(1e-9, static_cast<double>(k) / intervals);
    green.table.push_back((images(std::sqrt(1 - u * u) / u) - logarithm * std::log(u)) / depth);
  }
  green.table.push_back(green.table.back());
  return green;
}

}  // namespace

double Green::at(double distance) const {
  if (table.empty()) return weight / distance;
  const double u = depth / std::hypot(distance, depth), place = u * static_cast<double>(table.size() - 2);
  const auto k = static_cast<std::size_t>(place);
  return weight / distance + logarithm * std::log(u) +
         std::lerp(table[k], table[k + 1], place - std::floor(place));
}

double longest_cell_on(const Substrate& substrate) { return substrate.h ? 30 * *substrate.h : infinity; }

Media media_of(const Substrate& substrate, double extent, bool electric_only) {
  const double eps_r = isotropic(substrate).eps_r, electric = eps0 / (2 * pi), magnetic = 1 / (2 * pi * mu0);
  if (!substrate.h)
    return {.greens = {Green{}},
            .electric = {0, (1 + eps_r) * electric},
            .magnetic = {0, 2 * magnetic},
            .substrate = {0, eps_r * electric}};
  const double true_depth = 2 * *substrate.h, depth = true_depth * isotropic(substrate).stretch;
  Media media{.greens = {}, .electric = {0, electric}, .magnetic = {1, magnetic}, .substrate = {2, electric}};
  if (substrate.back == Backing::metal) {
    const auto over_metal = [&](double above, double below, double of_images) {
      const double constant = std::log(1 + 4 * extent / of_images);
      return tabulated(above + below, of_images, 2 * below,
                       [&](double r) { return 2 * below * (equal_images(r) + constant); });
    };
    media.greens.push_back(over_metal(1, eps_r, depth));
    if (!electric_only)
      media.greens.insert(media.greens.end(), {over_metal(1, 1, true_depth), over_metal(0, eps_r, depth)});
    return media;
  }
  const auto images = [](double eps, double r) {
    return 2 * eps * alternating_images((eps - 1) / (eps + 1), r);
  };
  media.greens.push_back(tabulated(1 + eps_r, depth, 0, [&](double r) { return images(eps_r, r); }));
  if (electric_only) return media;
  constexpr double step = 1e-4;
  media.greens.push_back({.weight = 2});
  media.greens.push_back(tabulated(eps_r, depth, 0, [&](double r) {
    return (images(eps_r * (1 + step), r) - images(eps_r * (1 - step), r)) / (2 * step);
  }));
  return media;
}

}  // namespace tlsim::layout
