// What a FieldProblem's fields do to all the local ones: their loads, and the error indicators from those.

#include "fields/layout/solve/field_problem.hpp"

namespace tlsim::layout {
namespace {

/// Adds a x to some local vectors.
void add_sparse(std::span<const SparseFunctional> a, std::span<const Floats> x, std::span<Floats> y) {
  for (std::size_t k = 0; k < a.size(); ++k)
    for (const auto& [row, value] : a[k]) add_scaled(y.begin()[row], static_cast<float>(value), x[k]);
}

void gather_indicators(const Space& space, const Family& family, std::span<const double> energies,
                       std::span<const Floats> residuals, Eigen::Ref<MatrixXf> indicators, unsigned threads) {
  for_each_batch(indicators.rows(), 4096, threads, [&](Count first, Count count) {
    for (Count row = first; row < first + count; ++row) {
      const auto scale = static_cast<float>(1 / std::sqrt(std::abs(energies.begin()[row])));
      Floats sum{};
      for (const Term& term : family.enrichments.begin()[row])
        add_scaled(sum, scale * term.weight, residuals[space.index_of(term.cell, term.field)]);
      indicators.row(row) = Eigen::RowVectorXf::Map(sum.lane, indicators.cols());
    }
  });
}

}  // namespace

FloatRows FieldProblem::loads(EnergyOperator::Kind kind, const Fields& fields) const {
  const FloatRows global = as_global(fields, execution_.threads);
  FloatRows loads(space_.local_size());
  const bool is_electric = kind == EnergyOperator::Kind::electric;
  (is_electric ? electric_ : magnetic_).add_loads(global, fields.count(), loads, execution_);
  if (!is_electric) return loads;
  FloatRows charges = shares_of(of_leads_[1], global);
  // A penalty is both its a and twice its b.
  for (Floats& charge : std::span(charges).subspan(assembly_.courses.size())) add_scaled(charge, 1, charge);
  add_sparse(at_cuts_, charges, loads);
  add_product(lead_loads_, shares_of(of_leads_[0], global).data(), loads.data());
  return loads;
}

MatrixXd FieldProblem::substrate_energies(std::size_t face, const Fields& fields) const {
  const ScaledKernel kernel = kernel_set_.substrates[face];
  LeadEnergy leads(assembly_.courses, LeadField::electric, kernel_set_, kernel, settings_.tolerance);
  MatrixXd of_leads;
  lead_loads(leads, of_leads);
  const EnergyOperator energy(EnergyOperator::Kind::electric, kernel, space_, integrals_.interaction);
  MatrixXd global(global_size(), fields.count());
  share_batches(fields.count(), execution_.threads, [&](Count first, Count count, unsigned threads) {
    global.middleCols(first, count) = columns_of(as_global(fields.some(first, count), threads), count);
  });
  const MatrixXd half = inner(inner(on_global(std::span(at_cuts_).first(assembly_.courses.size())), global),
                              inner(of_leads, global));
  MatrixXd energies = half + half.transpose();
  for_each_batch(global.cols(), Floats::count, 1, [&](Count first, Count count) {
    FloatRows loads(space_.local_size());
    energy.add_loads(lanes_of(global.middleCols(first, count)), count, loads, execution_);
    energies.middleCols(first, count) +=
        inner(global, columns_of(on_global(loads), count), execution_.threads);
  });
  return energies;
}

void FieldProblem::subtract_currents(const MatrixXd& z, const MatrixXd& currents,
                                     std::span<Floats> residuals) const {
  add_product(ports_, lanes_of(-currents).data(), residuals.data());
  // On the unknowns, the residual is now all due to the constraints. That gives their currents.
  const Count ties_size = tie_scales_.size();
  const FloatRows global = on_global(residuals);
  MatrixXd divergent = columns_of(divergent_part(global), z.cols());
  divergent.topRows(ties_size) = tie_scales_.cwiseInverse().asDiagonal() * z.topRows(ties_size);
  divergent.topRows(ties_size) -= product(ports_on_divergent_.topRows(ties_size), currents);
  const MatrixXd overlaps =
      inner(constraints_on_edges_, columns_of(std::span(global).first(space_.edge_potentials()), z.cols())) +
      inner_sparse(constraints_on_divergent_, divergent);
  const MatrixXd opposite = -product(constraint_basis_, inner(constraint_basis_, overlaps));
  add_sparse(constraints_, lanes_of(opposite), residuals);
  for (Count row = std::ssize(constraints_); const PlateTies& ties : ties_) {
    ties.for_constraints(space_, execution_, [&](Count first, const MatrixXd& local) {
      add_product(MatrixXf(local.cast<float>()),
                  lanes_of(opposite.middleRows(row + first, local.cols())).data(), residuals.data());
    });
    row += ties.constraint_count();
  }
}

FieldProblem::Indicators FieldProblem::indicators(const Fields& electric, const MatrixXd& z,
                                                  const MatrixXd& currents) const {
  const unsigned threads = execution_.threads;
  Indicators all{MatrixXf(electric_energies_.size(), electric.count()),
                 MatrixXf(magnetic_energies_.size(), electric.count())};
  for_each_batch(electric.count(), Floats::count, 1, [&](Count first, Count count) {
    FloatRows residuals = loads(EnergyOperator::Kind::electric, electric.some(first, count));
    gather_indicators(space_, space_.solenoidal(), electric_energies_, residuals,
                      all.electric.middleCols(first, count), threads);
    if (settings_.electric_only) return;
    const Fields magnetic{z.middleCols(first, count), {}};
    magnetic_.add_loads(as_global(magnetic, threads), count, residuals, execution_);
    subtract_currents(magnetic.z, currents.middleCols(first, count), residuals);
    gather_indicators(space_, space_.divergent(), magnetic_energies_, residuals,
                      all.magnetic.middleCols(first, count), threads);
  });
  return all;
}

}  // namespace tlsim::layout
