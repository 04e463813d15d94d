// Along a uniform gap the field is smooth, and changes on the scale of the distance to the nearest corner or
// bend. So cells may grow in geometric progression away from those.

#include "fields/layout/mesh/radial_edges.hpp"

#include "support/parallel.hpp"

namespace tlsim::layout {
namespace {

/// The count of cells up to each fraction of the way.
class DensityIntegral {
 public:
  template <class Function>
  explicit DensityIntegral(Function density) {
    while (fractions_.back() < 1 && total() <= 1e5) {
      const double from = fractions_.back(), step = std::min(1 - from, 0.1 / std::max(1.0, density(from)));
      sums_.push_back(total() + step * density(from + step / 2));
      fractions_.push_back(step == 1 - from ? 1 : from + step);
    }
  }

  double total() const { return sums_.back(); }
  /// Where it reaches a share of the total, above 0 and below 1.
  double fraction_at(double share) const {
    const auto i = static_cast<std::size_t>(std::ranges::lower_bound(sums_, share * total()) - sums_.begin());
    return std::lerp(fractions_[i - 1], fractions_[i],
                     (share * total() - sums_[i - 1]) / (sums_[i] - sums_[i - 1]));
  }

 private:
  std::vector<double> fractions_{0}, sums_{0};
};

/// The one fraction there with the least power of two below the line. Cells that end at such fractions recur,
/// in parallel gaps and in parts that are nearly equal, and so share their integrals.
double roundest_between(double low, double high) {
  for (double parts = 2;; parts *= 2)
    if (const double fraction = std::ceil(low * parts) / parts; fraction <= high) return fraction;
}

}  // namespace

std::vector<Feature> RadialEdges::features(double fineness) const {
  const double widths_at_corner = 1.5;
  std::vector<Feature> found;
  for (std::size_t k = 0; k < radials_.size(); ++k) {
    const RadialEdge& radial = radials_[k];
    if (radial.removed) continue;
    const Boundary& boundary = boundary_of(k);
    if (const CircularArc arc = boundary.fit(radial.place, radial.span).arc; std::abs(arc.bulge) > 0.05)
      for (const double end : {-1.0, 1.0})
        found.push_back({arc.at(end),
                         std::max(0.5 * arc.arc_length() / std::abs(arc.bulge) * 0.83,
                                  2 * widths_at_corner * radius_of(k)) /
                             fineness,
                         radial.boundary});
    const std::size_t edge = boundary.edge_at(radial.place + 2 * boundary.resolution());
    const std::size_t last = boundary.edge_at(radial.place - 2 * boundary.resolution());
    const double angle = edge == last ? 0 : std::abs(turn_at(boundary.vertices(), edge));
    if (angle < least_corner / 3 || !boundary.is_knot(radial.place)) continue;
    double half_width = std::min(boundary.clearance[edge], boundary.clearance[last]);
    if (axis_.nodes[radial.vertex].kind != AxisNode::Kind::corner)
      half_width = std::min(half_width, radius_of(k));
    found.push_back({foot_of(k), 2 * widths_at_corner * half_width * std::max(1.0, pi / 2 / angle) / fineness,
                     radial.boundary});
  }
  return found;
}

/// Returns the radial edge at the division. The cell before it stays cell k.
std::size_t RadialEdges::divide_twins(std::size_t k, double fraction) {
  const std::size_t twin = radials_[k].twin, vertex = axis_.nodes.size();
  const CircularArc axis =
      CircularArc::from_ends(vertex_of(k), vertex_of(radials_[k].next), radials_[k].bulge);
  axis_.nodes.push_back({.centre = axis.at(axis.xi_of(2 * fraction - 1))});
  const std::size_t added = insert_after(k, fraction * radials_[k].span, vertex);
  const std::size_t opposite = insert_after(twin, (1 - fraction) * radials_[twin].span, vertex);
  const auto pair = [&](std::size_t a, std::size_t b, double share) {
    radials_[a].twin = b;
    radials_[b].twin = a;
    radials_[a].bulge = std::tan(share * std::atan(axis.bulge));
    radials_[b].bulge = -radials_[a].bulge;
  };
  pair(k, opposite, fraction);
  pair(added, twin, 1 - fraction);
  return added;
}

/// Returns the radial edge at the division, or `none` if the cells would fold.
std::size_t RadialEdges::try_to_divide(std::size_t k, double fraction) {
  if (radials_[k].twin == none) return insert_after(k, fraction * radials_[k].span, radials_[k].vertex);
  const std::size_t added = divide_twins(k, fraction);
  const std::size_t opposite = radials_[k].twin, twin = radials_[added].twin;
  if (is_sound(k) && is_sound(added) && is_sound(opposite) && is_sound(twin)) return added;
  const double bulge = std::tan(std::atan(radials_[k].bulge) + std::atan(radials_[added].bulge));
  radials_[added].twin = radials_[opposite].twin = none;
  remove(added);
  remove(opposite);
  radials_[k].twin = twin;
  radials_[twin].twin = k;
  radials_[k].bulge = bulge;
  radials_[twin].bulge = -bulge;
  return none;
}

std::vector<double> RadialEdges::divisions_of(std::size_t k, const MeshSizes& sizes) const {
  const double growth = 1.6 / std::sqrt(sizes.fineness);  // the logarithm of the ratio of neighbours
  // A cell may be as long as it is wide, up to this many times the size that the features ask for.
  constexpr double slack = 4;
  // The energies of the two edges of a wire in a film cancel, to about its width over their length. Floats
  // hold what is left of cells that are up to so many widths long.
  constexpr double slenderest = 300;
  const bool is_film = sizes.is_film[chip_.face()];
  const std::size_t twin = radials_[k].twin == none ? k : radials_[k].twin;
  const std::array shapes{shape_of(k), shape_of(twin)};
  const std::array spans{radials_[k].span, radials_[twin].span};
  const double longer = std::max(spans[0], spans[1]);
  double longest = sizes.longest_cell;
  for (const std::size_t side : {k, twin})
    if (is_film)
      longest = std::min(
          longest, slenderest * boundary_of(side).metal_width(radials_[side].place, radials_[side].span));
  std::vector<Feature> near;
  // A circle around both edges rules out most features cheaply.
  const Complex centre = shapes[0].edge.at(0);
  const double radius = length(shapes[1].edge.at(0) - centre) +
                        std::max(shapes[0].edge.arc_length(), shapes[1].edge.arc_length());
  const double reach = radius + 4 * longer / growth;
  for (auto next = std::ranges::lower_bound(features_by_x_, std::pair(centre.real() - reach, std::size_t{0}));
       next != features_by_x_.end() && next->first < centre.real() + reach; ++next) {
    const Feature& feature = features_[next->second];
    const auto matters_at = [&](double distance) {
      // The corners of a pixel's other fingers and turns are left to the polynomials. Then a cell depends
      // only on what lies close to it, and recurs in the other pixels.
      const bool is_own =
          feature.boundary == radials_[k].boundary || feature.boundary == radials_[twin].boundary;
      if (is_film && is_own &&
          distance > 1.5 * sizes.fineness * std::max(feature.size, shapes[0].width_at(0)))
        return false;
      return feature.size + growth * distance < 4 * longer;
    };
    if (matters_at(length(feature.place - centre) - radius) &&
        matters_at(
            std::min(shapes[0].edge.distance_to(feature.place), shapes[1].edge.distance_to(feature.place))))
      near.push_back(feature);
  }
  std::ranges::stable_sort(near, {}, &Feature::size);
  // Cells per unit of the fraction of the way along the pair.
  const auto density = [&](double fraction) {
    double most = longer / longest;
    for (std::size_t side = 0; side < (twin == k ? 1 : 2); ++side) {
      const double xi = side == 0 ? 2 * fraction - 1 : 1 - 2 * fraction;
      const Complex z = shapes[side].edge.at(xi);
      const double width = (twin == k ? 2 : 1) * shapes[side].width_at(xi) / sizes.fineness;
      double size = infinity;
      for (auto next = near.begin(); next != near.end() && next->size < size; ++next)
        if (const Complex way = growth * (z - next->place);
            dot(way, way) < (size - next->size) * (size - next->size))
          size = next->size + length(way);
      most = std::max(most, spans[side] / std::clamp(width, size, slack * size));
    }
    return most;
  };
  // From both ends, so that mirror images get the same cells.
  const DensityIntegral forwards(density), backwards([&](double fraction) { return density(1 - fraction); });
  const auto count = static_cast<int>(std::ceil((forwards.total() + backwards.total()) / 2 - 0.2));
  const auto fraction_at = [&](double cells) {
    return (forwards.fraction_at(cells / count) + 1 - backwards.fraction_at(1 - cells / count)) / 2;
  };
  std::vector<double> fractions;
  // A film's integrals cost so much that it pays to move its cells a little.
  for (int piece = 1; piece < count; ++piece)
    fractions.push_back(is_film ? roundest_between(fraction_at(piece - 0.3), fraction_at(piece + 0.3))
                                : fraction_at(piece));
  return fractions;
}

void RadialEdges::grade(const MeshSizes& sizes, const std::vector<Feature>& given, unsigned threads) {
  features_ = features(sizes.fineness);
  for (const Feature& feature : given) features_.push_back({feature.place, feature.size / sizes.fineness});
  std::ranges::stable_sort(features_, {}, &Feature::size);
  for (const Feature& feature : features_)
    features_by_x_.emplace_back(feature.place.real(), features_by_x_.size());
  std::ranges::sort(features_by_x_);
  std::vector<std::size_t> pairs;  // a sector is its own pair
  for (std::size_t k = 0; k < radials_.size(); ++k)
    if (!radials_[k].removed && k < radials_[k].twin && !is_opening(k)) pairs.push_back(k);
  std::vector<std::vector<double>> divisions(pairs.size());
  parallel_for(pairs.size(), threads, [&](std::size_t item, unsigned /*worker*/) {
    divisions[item] = divisions_of(pairs[item], sizes);
  });
  for (std::size_t item = 0; std::size_t k : pairs)
    for (double done = 0; const double fraction : divisions[item++])
      if (const std::size_t added = try_to_divide(k, (fraction - done) / (1 - done)); added != none) {
        k = added;
        done = fraction;
      }
}

void RadialEdges::measure_details(std::vector<Cell>& cells) const {
  for (Cell& cell : cells)
    for (std::size_t end = 0; end < 2; ++end) {
      const double xi = end == 0 ? -1 : 1;
      const Complex foot = cell.shape.edge.at(xi);
      double& detail = cell.details[end] = cell.metal_width;
      if (cell.neighbours[end] != none) detail = std::min(detail, cells[cell.neighbours[end]].metal_width);
      for (auto next = features_.begin();
           next != features_.end() && next->size < std::min(detail, cell.shape.width_at(xi)); ++next)
        detail = std::min(detail, next->size + length(foot - next->place));
    }
}

void RadialEdges::grade_cuts(double fineness) {
  for (std::size_t opening = 0, count = radials_.size(); opening < count; ++opening) {
    if (radials_[opening].removed || !is_opening(opening)) continue;
    const std::size_t k = radials_[opening].next;
    const double shortest = radius_of(k) / (fineness * fineness);
    while (radials_[k].twin != none && radials_[k].span > 3 * shortest)
      divide_twins(k, std::max(0.1, shortest / radials_[k].span));
  }
}

}  // namespace tlsim::layout
