#include "fit/cable.hpp"

#include <algorithm>
#include <cmath>

#include "fit/least_squares.hpp"

namespace tlsim::fit {
namespace {

/// The weighted median of the group delay between points `lag` apart, less a known delay. The weight is the
/// band between them, so that neither points crowded on a resonance dominate nor, being capped, gaps in the
/// sweep.
double median_extra_delay(Points points, std::size_t lag, double known) {
  constexpr std::size_t pairs_sampled = 400;
  std::vector<std::pair<double, double>> delays_and_bands;
  std::vector<double> bands;
  for (std::size_t i = 0; i + lag < points.size(); i += points.size() / pairs_sampled + 1) {
    const double band = points.f[i + lag] - points.f[i];
    const double turn = std::arg(points.s[i + lag] * std::conj(points.s[i] * cable(band, known)));
    delays_and_bands.emplace_back(-turn / (2 * pi * band), band);
    bands.push_back(band);
  }
  const double cap = quantile(bands, 0.9);
  double remaining = 0;
  for (const double band : bands) remaining += std::min(band, cap) / 2;
  std::ranges::sort(delays_and_bands);
  for (const auto& [delay, band] : delays_and_bands) {
    remaining -= std::min(band, cap);
    if (remaining <= 0) return delay;
  }
  return 0;
}

/// A straight line through the phase of some points.
struct PhaseSlope {
  double delay;
  double weight;  ///< the inverse of its variance, up to a common factor
};

PhaseSlope phase_slope(Points points, double known) {
  std::vector<Complex> turned;
  Complex mean = 0;
  double total = 0;
  double middle = 0;
  for (std::size_t i = 0; i < points.size(); ++i) {
    turned.push_back(points.s[i] * cable(points.centre() - points.f[i], known));
    mean += turned[i];
    total += std::abs(turned[i]);
    middle += std::abs(turned[i]) * points.f[i];
  }
  if (total == 0) return {known, 0};
  middle /= total;
  double moment = 0;
  double spread = 0;
  for (std::size_t i = 0; i < points.size(); ++i) {
    const double offset = points.f[i] - middle;
    moment += std::abs(turned[i]) * offset * std::arg(turned[i] * std::conj(mean));
    spread += std::abs(turned[i]) * offset * offset;
  }
  return {spread > 0 ? known - moment / (2 * pi * spread) : known, spread};
}

}  // namespace

double typical_delay(Points points) {
  // The delay from each lag is precise enough to unwrap the phase at the next.
  double delay = median_extra_delay(points, 1, 0);
  for (std::size_t lag = 3; lag <= points.size() / 6; lag *= 3)
    delay += median_extra_delay(points, lag, delay);
  return delay;
}

std::vector<double> roughness(Points points, double delay) {
  std::vector<double> powers;
  for (std::size_t i = 0; i + 3 < points.size(); ++i) {
    // The third divided difference is blind to a parabola, on any grid.
    Complex difference = 0;
    double gain = 0;
    for (std::size_t a = i; a <= i + 3; ++a) {
      double weight = 1;
      for (std::size_t b = i; b <= i + 3; ++b)
        if (b != a) weight *= (points.f[i + 3] - points.f[i]) / (points.f[a] - points.f[b]);
      difference += weight * points.s[a] * cable(points.f[i] - points.f[a], delay);
      gain += weight * weight;
    }
    powers.push_back(std::isfinite(gain) ? std::norm(difference) / gain : infinity);
  }
  return powers;
}

double noise_power(Points points, double delay) {
  return std::max(typical_power(roughness(points, delay)), resolution * resolution * points.peak_power());
}

Estimate delay_between_dips(Points points, std::span<const Mode> dips) {
  Model all(Shape::dip, points, 0);
  all.fixed.assign(dips.begin(), dips.end());
  // The conjugate takes out the phase of the dips, and gives little weight to their noisy depths.
  std::vector<Complex> flat;
  flat.reserve(points.size());
  for (std::size_t i = 0; i < points.size(); ++i)
    flat.push_back(points.s[i] * std::conj(all.fixed_part(points.f[i])));
  const Points background{points.f, flat};
  const double rough = typical_delay(background);

  const std::size_t parts = std::clamp<std::size_t>(points.size() / 4, 2, 24);
  std::vector<PhaseSlope> slopes;
  double total = 0;
  double sum = 0;
  for (std::size_t part = 0; part < parts; ++part) {
    const std::size_t first = part * points.size() / parts;
    const PhaseSlope slope =
        phase_slope(background.part(first, (part + 1) * points.size() / parts - first), rough);
    slopes.push_back(slope);
    total += slope.weight;
    sum += slope.weight * slope.delay;
  }
  const double mean = sum / total;
  double scatter = 0;
  for (const auto [delay, weight] : slopes) scatter += weight * (delay - mean) * (delay - mean);
  return {mean, std::sqrt(scatter / (total * static_cast<double>(parts - 1)))};
}

}  // namespace tlsim::fit
