#include "fields/layout/solve/lead_energy.hpp"

#include "fields/layout/integrals/moments.hpp"

namespace tlsim::layout {

LeadEnergy::LeadEnergy(std::span<const Course> courses, LeadField field, const EnergyKernels& kernel_set,
                       ScaledKernel scaled_kernel, double tolerance)
    : field_(field),
      factor_(scaled_kernel.factor),
      truncation_(kernel_set.greens,
                  (kernel_set.film ? 0.01 : 0.3) * std::min(tolerance, default_tolerance)) {
  const bool is_electric = field == LeadField::electric;
  const GreenMatrix& green =
      is_electric ? kernel_set.greens[scaled_kernel.green] : kernel_set.magnetic_green();
  const GreenMatrix& shaping = is_electric ? kernel_set.greens[kernel_set.electric.green] : green;
  for (const Course& course : courses) leads_.emplace_back(course, field, shaping, green);
  const Count count = std::ssize(leads_);
  MatrixXd energies(count, count), per_length = MatrixXd::Zero(count, count);
  for (Count p = 0; p < count; ++p)
    for (Count q = 0; q <= p; ++q) {
      const Lead &a = leads_[static_cast<std::size_t>(p)], &b = leads_[static_cast<std::size_t>(q)];
      energies(p, q) = energies(q, p) = factor_ * a.energy_with(b);
      if (!is_electric && a.course().is_parallel_to(b.course()) && a.ends_with(b))
        per_length(p, q) = per_length(q, p) =
            factor_ * (p == q ? a.energy_per_length() : a.energy_per_length_with(b));
    }
  // Currents I make the fluxes L′ I per length, and L′⁻¹ is twice the energy of unit fluxes.
  amplitudes_.setIdentity(count, count);
  if (!is_electric && count > 0) amplitudes_ = solve_dense(per_length, amplitudes_);
  between_ = symmetrised(in_basis(energies, amplitudes_));
}

void LeadEnergy::integrate(const Lead& lead, const MeasuredCell& cell, Orders available,
                           Moments& moments) const {
  // The cell comes nearest to the lead at one of its own ends, or at one of the lead's.
  const Course& course = lead.course();
  constexpr double blur = 0.03;  // The potential is continuous, so a singularity counts as a little way off.
  std::vector<Complex> along;
  double distance = infinity;
  const auto add = [&](double xi) {
    const Complex foot = cell.shape.edge.at(xi), vertex = cell.shape.axis.at(xi);
    const double way = std::min(course.distance_to(foot), course.distance_to(vertex));
    along.emplace_back(xi, std::max(way, blur * std::min(course.s, cell.half_length)) / cell.half_length);
    distance = std::min(distance, way);
  };
  for (const double xi : {-1.0, 0.0, 1.0}) add(xi);
  for (const Complex end : {course.start, course.end()})
    add(std::clamp(cell.shape.line(0.5).preimage(end).real(), -1.0, 1.0));
  const CellPlan side = truncation_.plan(cell, available, distance, 1);
  const Orders orders = side.orders();
  if (orders.along == moments.orders.along && orders.across == moments.orders.across) return;

  moments = {orders, std::vector<Complex>(count_of(orders))};
  const Rule by_xi = graded_rule(along, orders.along - 1, truncation_.tolerance());
  for_each_point(cell.shape, orders, by_xi, side.rule_across(),
                 [&](Complex z, std::span<const double> weights) {
                   const Complex value = lead.potential(z, cell.face);
                   for (std::size_t m = 0; m < weights.size(); ++m) moments.values[m] += weights[m] * value;
                 });
}

MatrixXd LeadEnergy::loads_on(const Space& space, const Execution& execution) {
  MatrixXd loads = MatrixXd::Zero(as_count(space.local_size()), std::ssize(leads_));
  if (leads_.empty()) return loads;
  moments_.resize(space.layers().size() * leads_.size());
  const bool is_electric = field_ == LeadField::electric;
  parallel_for(space.layers().size(), execution.threads, [&](std::size_t k, unsigned /*worker*/) {
    const MeasuredCell cell(space.layers()[k]);
    const CellBasis& basis = space.bases()[k];
    if (is_electric && cell.is_edge()) return;
    for (std::size_t lead = 0; lead < leads_.size(); ++lead) {
      Moments& moments = moments_[k * leads_.size() + lead];
      integrate(leads_[lead], cell, basis.orders(), moments);
      for (std::size_t f = 0; f < (is_electric ? basis.size() : basis.divergent_count()); ++f) {
        const float* density = (is_electric ? basis.currents() : basis.divergences()).col(as_count(f)).data();
        double load = 0;
        for (std::size_t a = 0, m = 0; a < moments.orders.along; ++a)
          for (std::size_t b = 0; b < moments.orders.across; ++b) {
            const float* x = density + a * basis.orders().across + b;
            load += dot(moments.values[m++], {*x, is_electric ? x[basis.moments()] : 0});
          }
        loads(as_count(space.offset(k) + (is_electric ? 0 : basis.first_divergent()) + f), as_count(lead)) =
            factor_ * load;
      }
    }
    execution.advance(0);
  });
  if (!is_electric) multiply_in_place(loads, amplitudes_, execution.threads);
  return loads;
}

}  // namespace tlsim::layout
