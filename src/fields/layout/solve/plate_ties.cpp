#include "fields/layout/solve/plate_ties.hpp"

#include <map>

#include "fields/layout/integrals/moments.hpp"

namespace tlsim::layout {
namespace {

/// Local vectors are long, so only so many are held at once.
constexpr std::size_t batch_of_ties = 64;

double plate_green(double distance, double radius = reference_radius) {
  return -std::log(distance / radius) / (2 * pi);
}

/// The mean of g over a segment.
double mean_green(Complex z, Complex from, Complex to, double radius) {
  const Complex a = (from - z) / unit(to - from), b = a + length(to - from);
  const auto integral = [&](Complex u) { return (u * (std::log(u / radius) - 1.0)).real(); };
  return -(integral(b) - integral(a)) / (2 * pi * length(to - from));
}

/// h = g ∗ g for R₀ = `radius`, from the square of the distance. It is smoothed over `blur`.
double biharmonic(double square, double radius, double blur = 0) {
  return square > 0 ? square * (std::log((square + blur * blur) / (radius * radius)) - 2) / (16 * pi) : 0;
}

/// −∇h
Complex biharmonic_field(Complex offset, double radius) {
  return offset * (1 - std::log(dot(offset, offset) / (radius * radius))) / (8 * pi);
}

std::vector<Tie> ties_across(const Cavity& cavity, const Assembly& assembly, bool with_currents) {
  const std::span<const Chip> faces =
      cavity.back ? std::span(assembly.faces).subspan(*cavity.back, 1) : assembly.faces;
  if (std::ranges::all_of(faces, [](const Chip& chip) { return chip.gaps.loops.empty(); }))
    return {{0, reference_radius}};
  std::vector<Tie> ties = cavity.back ? std::vector<Tie>{} : unscreened(assembly.bumps, faces);
  // The current in a bump keeps to the side of its nearest neighbour, which makes their loop acosh(D/2r).
  for (Tie& bump : ties)
    if (const double spacing = spacing_at(bump, ties); std::isfinite(spacing))
      bump.radius = spacing / std::exp(std::acosh(std::max(1.1, spacing / (2 * bump.radius))));
  if (cavity.back || assembly.ground_bumps().empty()) {
    const std::vector<Tie> bumps = ties;
    for (const Tie& post : OpenGround(faces, assembly.courses, 0).fence())
      if (std::ranges::all_of(bumps, [&](const Tie& bump) {
            return length(bump.at - post.at) > 1.5 * (bump.radius + post.radius);
          }))
        ties.push_back(post);
  }
  const auto others = std::stable_partition(ties.begin(), ties.end(), std::mem_fn(&Tie::joins_grounds));
  if (!with_currents && others != ties.begin()) ties.erase(ties.begin() + 1, others);
  return ties;
}

/// Rules on one cell, for kernels that are singular at a point off it. Most points share a few of them.
class CellSampler {
 public:
  CellSampler(const MeasuredCell& cell, Orders available) : cell_(cell), available_(available) {}

  struct Samples {
    Orders moments{};
    std::vector<Complex> places{};
    std::vector<double> weights{};  ///< [place][moment]
  };

  /// They last until the next call.
  const Samples& for_singularity_at(Complex point) {
    const double distance = std::max(distance_to_segment(point, cell_.spine[0], cell_.spine[1]) - cell_.girth,
                                     std::min(cell_.shape.edge.distance_to(point), cell_.girth) / 2);
    const CellPlan side = truncation_.plan(cell_, available_, distance, 1);
    const Orders moments = side.orders(), points = side.points;
    const bool is_near = points.along > 16;
    Samples& samples = known_[{points.along, points.across, moments.along, moments.across}];
    if (!is_near && !samples.places.empty()) return samples;
    Rule by_xi;
    if (is_near)
      by_xi = graded_rule(
          std::array{cell_.shape.line(0.01).preimage(point), cell_.shape.line(0.99).preimage(point)},
          moments.along - 1, truncation_.tolerance());
    else
      by_xi.add_gauss(points.along, -1, 1);
    samples = {moments};
    for_each_point(cell_.shape, moments, by_xi, side.rule_across(),
                   [&](Complex z, std::span<const double> weights) {
                     samples.places.push_back(z);
                     samples.weights.insert(samples.weights.end(), weights.begin(), weights.end());
                   });
    return samples;
  }

 private:
  const MeasuredCell& cell_;
  Orders available_;
  Truncation truncation_{{}, 1e-6};  // The fields in the two gaps of a line cancel to 1e-3 and less.
  std::map<std::array<std::uint8_t, 4>, Samples> known_;
};

/// A matrix between all ties, for currents that each return through the first.
MatrixXd against_first(const MatrixXd& all) {
  const Count count = all.rows() - 1;
  const MatrixXd rows = all.bottomRows(count).rowwise() - all.row(0);
  return rows.rightCols(count).colwise() - rows.col(0);
}

/// ∫∫ b h b, for b = div m of each face times its sign. This term only counts over distances far beyond a
/// line's width, so b is moved to the nodes of a coarse grid, by cubic interpolation.
MatrixXd far_energy_of_divergence(const Space& space, const Cavity& cavity, double radius,
                                  const MatrixXd& fields) {
  const double step = radius / 200;
  std::map<std::pair<long, long>, VectorXd> grid;
  const auto stencil = [&](double place) {
    const double x = place / step - std::floor(place / step);
    return std::pair(std::lround(std::floor(place / step)) - 1,
                     std::array{-x * (x - 1) * (x - 2) / 6, (x + 1) * (x - 1) * (x - 2) / 2,
                                -(x + 1) * x * (x - 2) / 2, (x + 1) * x * (x - 1) / 6});
  };
  for (std::size_t k = 0; k < space.layers().size(); ++k) {
    const MeasuredCell cell(space.layers()[k]);
    const CellBasis& basis = space.bases()[k];
    if (cavity.signs[cell.face] == 0) continue;
    const Count moments = as_count(basis.moments()), count = as_count(basis.divergent_count());
    const MatrixXd densities =
        cavity.signs[cell.face] *
        product(basis.divergences().cast<double>(),
                fields.middleRows(as_count(space.offset(k) + basis.first_divergent()), count));
    Rule by_xi;
    const int panels = static_cast<int>(std::ceil(cell.half_length / step));
    for (int panel = 0; panel < panels; ++panel)
      by_xi.add_gauss(basis.orders().along / 2U + 3, 2.0 * panel / panels - 1,
                      2.0 * (panel + 1) / panels - 1);
    for_each_point(cell.shape, basis.orders(), by_xi, gauss_rules()[basis.orders().across / 2U + 3],
                   [&](Complex z, std::span<const double> weights) {
                     const VectorXd charges = inner(densities, VectorXd::Map(weights.data(), moments));
                     const auto [first_x, by_x] = stencil(z.real());
                     const auto [first_y, by_y] = stencil(z.imag());
                     for (long x = first_x; const double a : by_x) {
                       for (long y = first_y; const double b : by_y) {
                         VectorXd& node = grid[{x, y++}];
                         if (node.size() == 0) node.setZero(fields.cols());
                         node += a * b * charges;
                       }
                       ++x;
                     }
                   });
  }
  const Count nodes = std::ssize(grid);
  MatrixXd charges(nodes, fields.cols()), kernel(nodes, nodes);
  for (Count row = 0; const auto& [place, values] : grid) {
    for (Count column = 0; const auto& other : grid)
      kernel(column++, row) =
          biharmonic(std::norm(step * Complex(static_cast<double>(place.first - other.first.first),
                                              static_cast<double>(place.second - other.first.second))),
                     radius, 2 * step);
    charges.row(row++) = values;
  }
  return in_basis(kernel, charges);
}

}  // namespace

PlateTies::PlateTies(const Assembly& assembly, const Cavity& cavity, double plate,
                     std::span<const Lead> leads, std::span<const Voltage> ports, const LeadEnergy* magnetic)
    : cavity_(cavity),
      plate_(plate),
      leads_(leads),
      ports_(ports),
      ties_(ties_across(cavity, assembly, magnetic != nullptr)),
      currents_(constraint_count(), 0),
      on_unknowns_(0, constraint_count()) {
  for (const Tie& tie : std::span(ties_).subspan(1)) places_.push_back(tie.at);
  if (magnetic == nullptr) return;
  MatrixXd inductances(ties_.size(), ties_.size());
  for (double* entry = inductances.data(); const Tie& a : ties_)
    for (const Tie& b : ties_) *entry++ = plate_green(&a == &b ? a.radius : length(a.at - b.at));
  const MatrixXd loops = against_first(inductances);
  currents_ = orthogonalise(loops, 1e-6 * loops.diagonal()).independent;
  on_unknowns_ = -inner(currents_, loops);
  add_lead_currents(*magnetic, inductances);
}

/// A lead's current is a source of Φ across its cut. With all of it returning through the first tie, r is the
/// Φ that is left at the others. Twice the energy then gains reluctance · |y + currentsᵀ r|².
void PlateTies::add_lead_currents(const LeadEnergy& magnetic, const MatrixXd& inductances) {
  sources_ = magnetic.amplitudes();
  MatrixXd at_ties(ties_.size(), leads_.size());
  for (Count p = 0; const Lead& lead : magnetic.leads()) {
    const Course& course = lead.course();
    const Complex half = lead.spacing() / 2 * course.left();
    sources_.row(p) *= cavity_.signs[course.face] * lead.spacing();
    for (Count k = 0; const Tie& tie : ties_)
      at_ties(k++, p) = mean_green(tie.at, course.start - half, course.start + half, reference_radius);
    ++p;
  }
  const MatrixXd left = at_ties.colwise() - inductances.col(0);
  const MatrixXd shifts =
      product(inner(currents_, left.bottomRows(constraint_count()).rowwise() - left.row(0)), sources_);
  const MatrixXd first = (at_ties.row(0).array() - inductances(0, 0) / 2).replicate(at_ties.cols(), 1);
  lead_voltages_ = -cavity_.reluctance * shifts;
  lead_inductances_ =
      -cavity_.reluctance * (inner(shifts, shifts) + 2 * symmetrised(in_basis(first, sources_)));
}

MatrixXd PlateTies::lead_voltages(const Space& space, const Execution& execution) const {
  std::vector<Complex> ends;
  ends.reserve(leads_.size());
  for (const Lead& lead : leads_) ends.push_back(lead.course().end());
  return cavity_.reluctance * product(potentials(Potential::flux, ends, space, execution), sources_);
}

void PlateTies::for_constraints(const Space& space, const Execution& execution,
                                const std::function<void(Count, const MatrixXd&)>& visit) const {
  for (std::size_t first = 0; first < places_.size(); first += batch_of_ties)
    visit(as_count(first),
          potentials(Potential::flux,
                     std::span(places_).subspan(first, std::min(batch_of_ties, places_.size() - first)),
                     space, execution));
}

/// A volt on a lead is Φ = 1 on its strip, less the field of a rung across its cut. For Φ₀, that rung starts
/// where each part of the flux crosses the cut, so that every static field closes exactly.
double PlateTies::potential_of_lead(Potential kind, const Lead& lead, Complex crossing, Complex z) const {
  const Course& course = lead.course();
  if (kind == Potential::flux)
    return std::copysign(1 / pi, dot(crossing - course.start, course.left())) *
           turn(crossing - z, course.start - z);
  double sum = course.length * mean_green(z, course.start, course.end(), 2 * plate_) -
               cross(biharmonic_field(course.start - z, 2 * plate_), course.left());
  if (!course.is_obstructed) sum += excess_of_far_end(plate_) / (2 * pi) * dot(z, course.direction);
  return lead.spacing() * sum;
}

MatrixXd PlateTies::potentials(Potential kind, std::span<const Complex> given, const Space& space,
                               const Execution& execution) const {
  std::vector<Complex> points{ties_[0].at};
  points.insert(points.end(), given.begin(), given.end());
  MatrixXd result = MatrixXd::Zero(as_count(space.local_size()), std::ssize(given));
  const auto differences = [&](const MatrixXd& all) -> MatrixXd {
    return all.rightCols(result.cols()).colwise() - all.col(0);
  };
  parallel_for(space.area_layers(), execution.threads, [&](std::size_t k, unsigned /*worker*/) {
    const MeasuredCell cell(space.layers()[k]);
    const CellBasis& basis = space.bases()[k];
    const double sign = cavity_.signs[cell.face];
    if (sign == 0) return;
    const Count moments = as_count(basis.moments());
    MatrixXd on_moments = MatrixXd::Zero(2 * moments, std::ssize(points));
    CellSampler sampler(cell, basis.orders());
    std::vector<Complex> sums(basis.moments());
    for (Count column = 0; const Complex point : points) {
      const CellSampler::Samples& samples = sampler.for_singularity_at(point);
      const std::size_t count = count_of(samples.moments);
      std::fill_n(sums.begin(), count, 0.0);
      for (const double* weight = samples.weights.data(); const Complex z : samples.places) {
        const Complex offset = z - point;
        const Complex field = kind == Potential::flux ? offset * (1 / (2 * pi * dot(offset, offset)))
                                                      : biharmonic_field(offset, 2 * plate_);
        for (std::size_t m = 0; m < count; ++m) sums[m] += *weight++ * field;
      }
      double* x = on_moments.col(column++).data();
      for (std::size_t a = 0, m = 0; a < samples.moments.along; ++a, x += basis.orders().across)
        for (std::size_t b = 0; b < samples.moments.across; ++b, ++m) {
          x[b] = -sign * sums[m].imag();
          (x + moments)[b] = sign * sums[m].real();
        }
    }
    result.middleRows(as_count(space.offset(k)), as_count(basis.size())) =
        inner(basis.currents().cast<double>(), differences(on_moments));
    execution.advance(0);
  });
  for (const Lead& lead : leads_)
    for (const auto& [crossing, fluxes] : flux_samples(space, ports_[lead.course().node])) {
      MatrixXd values(1, points.size());
      for (double* value = values.data(); const Complex point : points)
        *value++ = cavity_.signs[lead.course().face] * potential_of_lead(kind, lead, crossing, point);
      add_sparse({&fluxes, 1}, differences(values), result);
    }
  return result;
}

/// With h = g ∗ g, that is J h J − 2 J (g ∗ Φ₀) − b h b.
MatrixXd PlateTies::area_correction(const Space& space, const MatrixXd& fields, const MatrixXd& unknowns,
                                    const Execution& execution) const {
  MatrixXd kernel(ties_.size(), ties_.size()), smoothed(constraint_count(), fields.cols());
  for (double* entry = kernel.data(); const Tie& a : ties_)
    for (const Tie& b : ties_) *entry++ = biharmonic(std::norm(a.at - b.at), 2 * plate_);
  for (std::size_t first = 0; first < places_.size(); first += batch_of_ties) {
    const auto batch = std::span(places_).subspan(first, std::min(batch_of_ties, places_.size() - first));
    smoothed.middleRows(as_count(first), std::ssize(batch)) =
        inner(potentials(Potential::smoothed, batch, space, execution), fields);
  }
  const MatrixXd currents = product(currents_, unknowns);
  return symmetrised(in_basis(against_first(kernel), currents) - 2 * inner(currents, smoothed) -
                     far_energy_of_divergence(space, cavity_, 2 * plate_, fields));
}

}  // namespace tlsim::layout
