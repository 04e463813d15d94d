#include "fields/layout/integrals/cell_pairs.hpp"

#include "fields/layout/integrals/quadrature.hpp"
#include "fields/layout/kernels/polynomials.hpp"

namespace tlsim::layout {
namespace {

constexpr double precision_of_images = 30;

/// Whether Gauss's rules on both cost less than exact integrals along one, for so many images.
bool are_far(const PairPlan& plan, std::size_t images) {
  const auto& [a, b] = plan.sides;
  return a.cell->is_box || b.cell->is_box || std::ranges::all_of(plan.sides, [&](const CellPlan& side) {
           return side.is_smooth() &&
                  (images > 2 || (side.points.along <= 20 && count_of(side.points) <= 80));
         });
}

/// Where a potential is singular, in an observer's ξ and in its 2t − 1.
struct Singularities {
  std::vector<Complex> along, across;
};

/// Of a source in the observer's own plane. `share` is the blur over the thinner cell's thickness.
Singularities singularities_beside(const MeasuredCell& a, const MeasuredCell& b, double distance,
                                   double share) {
  // Where cells touch, the potential is continuous, so its singularity counts as a little way off.
  const bool are_edges = a.is_edge() && b.is_edge();
  const double blur = (are_edges ? 0.1 : 1) * share * std::min(a.thickness, b.thickness);
  const double least_along = std::min(blur / a.half_length, share * 0.7);
  const double width = a.is_edge() ? a.thickness : a.width;
  const double least_across = std::min(blur / width, share * 0.7);
  std::vector<Complex> along, across;
  along.reserve(11);
  across.reserve(10);
  const auto add = [&](double xi, double g, double way_along, double way_across) {
    along.emplace_back(xi, std::max(way_along / a.half_length, least_along));
    across.push_back(2.0 * std::sqrt(Complex(g, std::max(way_across / width, least_across))) - 1.0);
  };
  for (const double xi : {-1.0, 1.0})
    for (const double g : {0.0, 1.0}) {
      const RimPoint rim = nearest_on_rim(a.shape, b.shape.at(xi, g));
      add(rim.xi, rim.g, length(rim.offset), length(rim.offset));
      // A side of the source that runs along the observer causes no singularity in ξ.
      const Complex offset = nearest_on_rim(b.shape, a.shape.at(xi, g)).offset;
      const double slant = std::abs(dot(offset, unit(a.shape.tangents(xi, 0.5)[0])));
      add(xi, g, dot(offset, offset) / (slant + 1e-6 * blur), length(offset));
    }
  // A short edge makes a cell nearly a fan, whose apex lies just behind it.
  for (const MeasuredCell* cell : {&a, &b})
    if (const double edge = length(cell->shape.edge.half);
        edge > 0 && edge < cell->width / 4 && distance < edge)
      across.push_back(2.0 * std::sqrt(Complex(-std::max(edge / width, 1e-4))) - 1.0);
  if (const double bulge = std::max(a.bulge, b.bulge); bulge > 0.01 && distance > 0.01 * blur)
    for (const double xi : {-0.5, 0.0, 0.5})
      along.emplace_back(xi, std::max(least_along, std::sqrt(distance / (a.half_length * bulge))));
  return {std::move(along), std::move(across)};
}

/// Of a source that lies `height` away from the observer's plane, and may overlap it in any way. Its
/// potential is singular along its rim. A side that runs along one coordinate leaves that one smooth.
Singularities singularities_under(const MeasuredCell& observer, const CellShape& source, double height) {
  const CellShape& cell = observer.shape;
  const double width = observer.is_edge() ? observer.thickness : observer.width;
  Singularities found;
  const auto walk = [&](const CircularArc& side) {
    const double half = side.arc_length() / 2;
    for (double u = -1; half > 0;) {
      const Complex z = side.at(u);
      double xi = 0, g = 0.5;
      for (int pass = 0; pass < 2; ++pass) {
        xi = std::clamp(cell.line(std::clamp(g, 0.05, 0.95)).preimage(z).real(), -1.0, 1.0);
        g = nearest_fraction(z, cell.edge.at(xi), cell.axis.at(xi));
      }
      RimPoint nearest = nearest_on_rim(cell, z);
      if (const Complex offset = z - cell.at(xi, g); length(offset) < length(nearest.offset))
        nearest = {xi, g, offset};
      const double way = std::hypot(length(nearest.offset), height);
      const auto [by_xi, by_g] = cell.tangents(nearest.xi, std::clamp(nearest.g, 0.05, 0.95));
      const Complex heading = unit(side.at(u + 1e-3) - side.at(u - 1e-3));
      const auto slant = [&](Complex line) {
        return std::abs(u) == 1 ? 1 : std::abs(cross(heading, line)) / (length(line) + 1e-30) + 1e-6;
      };
      found.along.emplace_back(nearest.xi, way / slant(by_xi) / observer.half_length);
      found.across.push_back(2.0 * std::sqrt(Complex(nearest.g, way / slant(by_g) / width)) - 1.0);
      if (u == 1) break;
      u = std::min(1.0, u + 1.5 * way / half);
    }
  };
  for (const CircularArc& side :
       {source.edge, source.axis, CircularArc::from_ends(source.at(-1, 0), source.at(-1, 1), 0),
        CircularArc::from_ends(source.at(1, 0), source.at(1, 1), 0)})
    walk(side);
  return found;
}

/// Images that are shallower than `depth` become one, at their root mean square depth. From a distance d that
/// is wrong by about (depth/d)⁴.
std::vector<Image> merged_images(std::span<const Image> images, double depth) {
  std::vector<Image> merged;
  merged.reserve(images.size());
  double weight = 0, moment = 0;
  for (const Image image : images)
    if (image.depth < depth && image.weight > 0) {
      weight += image.weight;
      moment += image.weight * image.depth * image.depth;
    } else {
      merged.push_back(image);
    }
  if (weight > 0) merged.push_back({std::sqrt(moment / weight), weight});
  return merged;
}

}  // namespace

PairIntegrator::PairIntegrator(std::span<const GreenMatrix> greens, double tolerance)
    : greens_(greens),
      truncation_(greens, tolerance),
      near_tolerance_(0.1 * std::min(tolerance, default_tolerance)),
      blur_(0.3 * std::pow(std::min(1.0, tolerance / default_tolerance), 0.3)),
      scratch_(most_far_points * most_far_points + lane_count) {}

void PairIntegrator::Target::add(const double* part, const Staircase& rows, const Staircase& columns,
                                 double weight) const {
  // Gives each moment that both have, with its places in the part and in the whole.
  using Places = std::array<std::pair<std::uint8_t, std::uint8_t>, most_along * most_moments>;
  const auto shared = [](const Staircase& some, const Staircase& all, Places& places) {
    std::size_t count = 0;
    for (int a = 0, from = 0, to = 0; a < std::min(some.along, all.along);
         from += some.across[a], to += all.across[a++])
      for (int b = 0; b < std::min(some.across[a], all.across[a]); ++b) places[count++] = {from + b, to + b};
    return std::span(places).first(count);
  };
  const std::size_t part_stride = count_of(columns), stride = count_of(plan.sides[1].moments);
  Places of_rows, of_columns;
  const auto across = shared(columns, plan.sides[1].moments, of_columns);
  for (const auto& [from_row, row] : shared(rows, plan.sides[0].moments, of_rows))
    for (const auto& [from, to] : across)
      values[row * stride + to] += static_cast<float>(weight * part[from_row * part_stride + from]);
}

std::vector<double> PairIntegrator::integrate_near(ImageList kernel, const PairPlan& plan,
                                                   double height) const {
  // The larger cell is the source, along which the integrals are exact.
  const auto size_of = [](const CellPlan& side) { return side.cell->half_length + side.cell->width; };
  const bool is_first_source = size_of(plan.sides[0]) > size_of(plan.sides[1]);
  const CellPlan &observer = plan.sides[is_first_source ? 1 : 0],
                 &source = plan.sides[is_first_source ? 0 : 1];
  const MeasuredCell &a = *observer.cell, &b = *source.cell;
  const Orders observed = observer.orders(), sources = source.orders();
  const double distance = plan.distance;
  std::vector<double> result(count_of(observed) * count_of(sources));
  const bool are_edges = a.is_edge() && b.is_edge();
  const auto [along, across] =
      height > 0 ? singularities_under(a, b.shape, height) : singularities_beside(a, b, distance, blur_);
  // The images of a plate are large against the energy of a line, in whose two gaps they nearly cancel.
  const double tolerance = near_tolerance_ / (height > 0 ? precision_of_images : 1);
  // Over a sheared observer the potential has kinks along slanting lines, which only more points can follow.
  const int more = a.is_sheared() && height < a.width ? 12 : 0;
  Rule along_rule = graded_rule(along, observed.along + sources.along - 2 + more,
                                tolerance / (are_edges && height == 0 ? precision_of_edges : 1));
  // A cell that keeps only its even moments is so far from the other that one small rule serves across it.
  Rule across_rule;
  if (observed.across > even_moments)
    across_rule = graded_rule(across, 2 * observed.across - 2 + more, tolerance);
  for (double& node : across_rule.nodes) node = (1 + node) / 2;
  for (double& weight : across_rule.weights) weight /= 2;
  const bool is_even = sources.across <= even_moments;
  const std::size_t even_points = source.rule_across().count;

  const std::size_t across_moments = sources.across;
  const double digits = -std::log10(tolerance), edge = length(b.shape.edge.half);
  const double slenderness = std::clamp(b.width / (edge > 0 ? edge : b.half_length), 1.0, 1e3);
  const auto clustered = std::min(
      most_rule_points,
      across_moments * 4 / 3 + static_cast<std::size_t>(1.2 * (digits - 2) + 2 * std::log(slenderness)));
  std::array<double, most_rule_points + 1> least_reach{};
  const std::size_t fewest = is_even ? even_points : across_moments / 2 + 1,
                    most = is_even ? even_points : std::min(most_rule_points, clustered + 3);
  for (std::size_t points = fewest; points <= most && !is_even; ++points)
    least_reach[points] =
        std::cosh(-std::log(tolerance) / static_cast<double>(2 * points + 1 - across_moments));
  kernels().integrate_near(
      {.kernel = kernel,
       .observer = a.plain,
       .source = b.plain,
       .observer_orders = observed,
       .source_orders = sources,
       .along = along_rule.plain(),
       .across = across_rule.nodes.empty() ? observer.rule_across() : across_rule.plain(),
       .gauss = (is_even ? even_rules() : gauss_rules()).data(),
       .clustered = clustered_rules()[clustered],
       .sheared =
           b.is_sheared() ? twice_clustered_rules()[std::min(most_rule_points, clustered + 2)] : PlainRule{},
       .least_reach = least_reach.data(),
       .fewest_points = fewest,
       .most_points = most,
       .source_width = b.width,
       .is_self = &a == &b && height == 0,
       .height = height,
       .legendre = legendre_coefficients(),
       .result = result.data()});
  if (is_first_source) return result;
  std::vector<double> turned(result.size());
  const std::size_t rows = count_of(observed), columns = count_of(sources);
  for (std::size_t r = 0; r < rows; ++r)
    for (std::size_t c = 0; c < columns; ++c)
      turned[r * columns + c] =
          &a == &b ? (result[c * rows + r] + result[r * columns + c]) / 2 : result[c * rows + r];
  return turned;
}

void PairIntegrator::add_far(ImageList kernel, KernelTable table, const std::array<CellPlan, 2>& sides,
                             const Target& target) {
  const FarPair pair{sides[0].rule(), sides[1].rule(), kernel, table, scratch_.data()};
  kernels().integrate_far(pair);
  target.add(scratch_.data(), pair.first.moments, pair.second.moments, 1);
}

void PairIntegrator::add_deep(ImageList kernel, KernelTable table, double depth, double precision,
                              const Target& target) {
  const auto& [sides, distance] = target.plan;
  const MeasuredCell &a = *sides[0].cell, &b = *sides[1].cell;
  const double way = a.face == b.face ? length({distance, depth}) : std::max(distance, depth);
  const double strength =
      precision * std::min(1.0, (a.half_length + a.width + b.half_length + b.width) / way);
  add_far(kernel, table,
          {truncation_.plan(a, sides[0].orders(), way, strength),
           truncation_.plan(b, sides[1].orders(), way, strength)},
          target);
}

void PairIntegrator::add_shallow(std::span<const Image> images, const PairPlan& plan, double height,
                                 const Target& target) {
  const auto& [a, b] = plan.sides;
  const bool are_edges = a.cell->is_edge() && b.cell->is_edge();
  const std::vector<Image> merged =
      merged_images(images, (are_edges ? 0.3 : 1) * std::sqrt(std::sqrt(near_tolerance_)) * plan.distance);
  if (are_far(plan, merged.size())) return add_far({merged.size(), merged.data()}, {}, plan.sides, target);
  target.add(integrate_near({merged.size(), merged.data()}, plan, height).data(), all_of(a.orders()),
             all_of(b.orders()), 1);
}

void PairIntegrator::add_green(const Green& green, const Target& target) {
  const PairPlan& plan = target.plan;
  const auto& [a, b] = plan.sides;
  const std::span<const Image> all = green.shallow, rest = all.subspan(green.direct);
  if (all.empty() && green.deep.empty()) return;
  // The images of the interfaces need more points far away, and far fewer nearby.
  PairPlan lifted = plan;
  for (CellPlan& side : std::span(lifted.sides).first(rest.empty() ? 0 : 2)) {
    const double way = green.direct > 0 ? length({plan.distance, rest[0].depth}) : plan.distance;
    side.points = truncation_.points_for(side, way, precision_of_images);
  }
  if (are_far(plan, green.direct)) {
    for (std::size_t k = 0; k < 2; ++k)
      lifted.sides[k].points = {std::max(lifted.sides[k].points.along, plan.sides[k].points.along),
                                std::max(lifted.sides[k].points.across, plan.sides[k].points.across)};
    // A box has no other rule, and lies so far away that its own plan serves.
    const bool fits = lifted.sides[0].is_smooth() && lifted.sides[1].is_smooth();
    if (are_far(lifted, all.size()))
      return add_far({all.size(), all.data()}, green.table.view(), (fits ? lifted : plan).sides, target);
  }
  std::span<const Image> direct = all.first(green.direct);
  if (direct.size() == 1 && direct[0].depth == 0 && !are_far(plan, 1)) {
    static constexpr Image plain{0, 1};
    if (plain_.empty()) plain_ = integrate_near({1, &plain}, plan, 0);
    target.add(plain_.data(), all_of(a.orders()), all_of(b.orders()), direct[0].weight);
  } else if (!direct.empty()) {
    // A film's images come by falling depth, and the first are smooth over both cells.
    const double smooth = std::max({a.cell->half_length, a.cell->width, b.cell->half_length, b.cell->width});
    const auto deep = static_cast<std::size_t>(std::ranges::count_if(
        direct.first(direct.size() - 1), [&](Image image) { return image.depth > 0.7 * smooth; }));
    if (deep > 0)
      add_deep({deep, direct.data()}, {}, direct[deep - 1].depth,
               a.cell->is_edge() && b.cell->is_edge() ? precision_of_edges : 1, target);
    add_shallow(direct.subspan(deep), plan, 0, target);
  }
  if (!rest.empty()) add_shallow(rest, lifted, rest[0].depth, target);
  if (!green.deep.empty()) add_deep({}, green.smooth_table.view(), green.depth, 1, target);
}

void PairIntegrator::integrate(const PairPlan& plan, float* values) {
  const auto& [a, b] = plan.sides;
  plain_.clear();
  for (const GreenMatrix& matrix : greens_) {
    add_green(matrix[a.cell->face + b.cell->face], {plan, values});
    values += count_of(a.moments) * count_of(b.moments);
  }
}

void PairIntegrator::integrate_transfer(const CellPlan& inner, const CellPlan& box, float* values) {
  const BoxTransfer transfer{inner.rule(), &box.cell->plain, box.moments, scratch_.data()};
  kernels().integrate_transfer(transfer);
  Target{{{inner, box}, 0}, values}.add(scratch_.data(), transfer.inner.moments, box.moments, 1);
}

}  // namespace tlsim::layout
