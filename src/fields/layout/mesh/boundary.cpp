#include "fields/layout/mesh/boundary.hpp"

namespace tlsim::layout {

ArcFit fit_arc(std::span<const Complex> polyline) {
  ArcFit fit{.arc = CircularArc::from_ends(polyline.front(), polyline.back(), 0)};
  if (polyline.size() < 3) return fit;
  // Over a chord of length 2, an arc that sweeps 2θ encloses (θ − sin θ cos θ)/sin² θ, with κ = tan(θ/2).
  const double square = dot(fit.arc.half, fit.arc.half);
  const double area = square > 0 ? std::clamp(-signed_area(polyline) / square, -1.5, 1.5) : 0;
  fit.arc.bulge = 0.75 * area;
  for (int pass = 0; pass < 6 && std::abs(area) > 1e-3; ++pass) {
    const double half_sweep = 2 * std::atan(fit.arc.bulge), sine = std::sin(half_sweep);
    fit.arc.bulge *= area * sine * sine / (half_sweep - sine * std::cos(half_sweep));
  }
  for (std::size_t k = 1; k < polyline.size(); ++k)
    fit.deviation = std::max({fit.deviation, fit.arc.distance_to(polyline[k]),
                              fit.arc.distance_to((polyline[k - 1] + polyline[k]) / 2.0)});
  return fit;
}

Boundary::Boundary(Loop loop) : vertices_(std::move(loop)), places_{0} {
  for (std::size_t k = 0; k < vertices_.size(); ++k)
    places_.push_back(places_.back() + length(after(vertices_, k) - vertices_[k]));
}

double Boundary::ahead(double from, double to) const {
  const double way = wrapped(to - from);
  return way < resolution() || way > perimeter() - resolution() ? 0 : way;
}

std::size_t Boundary::edge_at(double place) const {
  const auto next = std::upper_bound(places_.begin() + 1, places_.end() - 1, wrapped(place));
  return static_cast<std::size_t>(next - places_.begin()) - 1;
}

Complex Boundary::at(double place) const {
  const std::size_t k = edge_at(place);
  return between(vertices_[k], after(vertices_, k),
                 (wrapped(place) - places_[k]) / (places_[k + 1] - places_[k]));
}

ArcFit Boundary::fit(double from, double span) const {
  std::vector<Complex> polyline{at(from)};
  if (span == 0) return fit_arc(polyline);
  std::size_t k = edge_at(from);
  for (double way = places_[k + 1] - wrapped(from); way < span - resolution();
       way += places_[k + 1] - places_[k]) {
    k = (k + 1) % vertices_.size();
    if (way > resolution()) polyline.push_back(vertices_[k]);
  }
  polyline.push_back(at(from + span));
  return fit_arc(polyline);
}

double Boundary::mean_leeway(double from, double span) const {
  constexpr int samples = 8;
  double sum = 0;
  for (int k = 0; k < samples; ++k) sum += leeway[edge_at(from + span * (k + 0.5) / samples)];
  return sum / samples;
}

double Boundary::metal_width(double from, double span) const {
  double radius = 0;
  for (const double start : {wrapped(from), wrapped(from) - perimeter()}) {
    auto next = std::ranges::upper_bound(radii_in_metal, std::pair(start, infinity));
    if (next == radii_in_metal.begin()) ++next;
    for (; next < radii_in_metal.end() && next[-1].first < start + span; ++next) {
      const auto [a, b] = std::pair(next[-1], *next);
      if (b.first - a.first < resolution()) continue;
      for (const double end : {start, start + span})
        radius = std::max(radius, std::lerp(a.second, b.second,
                                            std::clamp((end - a.first) / (b.first - a.first), 0.0, 1.0)));
    }
  }
  return radius > 0 ? 2 * radius : infinity;
}

bool Boundary::is_knot(double place) const {
  return !knots_within(place - 2 * resolution(), 4 * resolution()).empty();
}

std::vector<double> Boundary::knots_within(double from, double span) const {
  std::vector<double> ways;
  const double start = wrapped(from);
  for (const double round : {0.0, perimeter()})
    for (auto knot = std::upper_bound(knots.begin(), knots.end(), start - round + resolution());
         knot != knots.end() && *knot + round - start < span - resolution(); ++knot)
      ways.push_back(*knot + round - start);
  return ways;
}

}  // namespace tlsim::layout
