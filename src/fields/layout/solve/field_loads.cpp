// What a FieldProblem's fields do to all the local ones: their loads, and the error indicators from those.

#include <utility>

#include "fields/layout/solve/field_problem.hpp"

namespace tlsim::layout {
namespace {

/// Adds a x to some local vectors.
void add_sparse(std::span<const SparseFunctional> a, std::span<const Floats> x, LocalRows& y) {
  for (std::size_t k = 0; k < a.size(); ++k)
    for (const auto& [row, value] : a[k]) add_scaled(y.begin()[row], static_cast<float>(value), x[k]);
}

/// The same for a dense a.
void add_dense(const MatrixXf& a, std::span<const Floats> x, LocalRows& y, unsigned threads) {
  constexpr Count run = 256;
  for_each_batch(a.cols() > 0 ? a.rows() : 0, run, threads, [&](Count first, Count count) {
    std::array<Floats, run> own;
    std::copy_n(y.begin() + first, count, own.begin());
    add_product(a.middleRows(first, count), x.data(), own.data());
    std::copy_n(own.begin(), count, y.begin() + first);
  });
}

/// Appends so many columns to `all`.
void gather_indicators(const Space& space, const Family& family, std::span<const double> energies,
                       const LocalRows& residuals, Count columns, MatrixXf& all, unsigned threads) {
  all.conservativeResize(Eigen::NoChange, all.cols() + columns);
  auto indicators = all.rightCols(columns);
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

LocalRows FieldProblem::loads(EnergyOperator::Kind kind, Fields fields) const {
  const Count count = fields.count();
  const FloatRows global = as_global(std::exchange(fields, {}), execution_.threads);
  LocalRows loads(space_.local_size());
  const bool is_electric = kind == EnergyOperator::Kind::electric;
  (is_electric ? electric_ : magnetic_).add_loads(global, count, loads, execution_);
  if (!is_electric) return loads;
  FloatRows charges = shares_of(of_leads_[1], global);
  // A penalty is both its a and twice its b.
  for (Floats& charge : std::span(charges).subspan(assembly_.courses.size())) add_scaled(charge, 1, charge);
  add_sparse(at_cuts_, charges, loads);
  add_dense(lead_loads_, shares_of(of_leads_[0], global), loads, execution_.threads);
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
    LocalRows loads(space_.local_size());
    energy.add_loads(lanes_of(global.middleCols(first, count)), count, loads, execution_);
    energies.middleCols(first, count) +=
        inner(global, columns_of(on_global(loads), count), execution_.threads);
  });
  return energies;
}

/// `z` has only the rows of the ties.
void FieldProblem::subtract_currents(const MatrixXd& z, const MatrixXd& currents,
                                     LocalRows& residuals) const {
  add_dense(ports_, lanes_of(-currents), residuals, execution_.threads);
  // On the unknowns, the residual is now due to the constraints, but for the slight loads of quiet fields.
  // That gives their currents.
  const Count ties_size = tie_scales_.size();
  const FloatRows global = on_global(residuals);
  MatrixXd divergent = columns_of(divergent_part(global), z.cols());
  divergent.topRows(ties_size) = tie_scales_.cwiseInverse().asDiagonal() * z;
  divergent.topRows(ties_size) -= product(ports_on_divergent_.topRows(ties_size), currents);
  const MatrixXd overlaps =
      inner(constraints_on_edges_, columns_of(std::span(global).first(space_.edge_potentials()), z.cols())) +
      inner_sparse(constraints_on_divergent_, divergent);
  const MatrixXd opposite = -product(constraint_basis_, inner(constraint_basis_, overlaps));
  add_sparse(constraints_, lanes_of(opposite), residuals);
  for (Count row = std::ssize(constraints_); const PlateTies& ties : ties_) {
    ties.for_constraints(space_, execution_, [&](Count first, const MatrixXd& local) {
      add_dense(local.cast<float>(), lanes_of(opposite.middleRows(row + first, local.cols())), residuals,
                execution_.threads);
    });
    row += ties.constraint_count();
  }
}

FieldProblem::Indicators FieldProblem::indicators(Fields electric, const MatrixXd& z,
                                                  const MatrixXd& currents) const {
  const unsigned threads = execution_.threads;
  const Count columns = electric.count();
  Indicators all{MatrixXf(electric_energies_.size(), 0), MatrixXf(magnetic_energies_.size(), 0)};
  for_each_batch(columns, Floats::count, 1, [&](Count first, Count count) {
    LocalRows residuals = loads(EnergyOperator::Kind::electric,
                                count == columns ? std::move(electric) : electric.some(first, count));
    gather_indicators(space_, space_.solenoidal(), electric_energies_, residuals, count, all.electric,
                      threads);
    if (settings_.electric_only) return;
    const auto own = z.middleCols(first, count);
    const FloatRows global = as_global({own, {}}, threads);
    magnetic_.add_loads(global, count, residuals, execution_);
    subtract_currents(own.topRows(tie_scales_.size()), currents.middleCols(first, count), residuals);
    gather_indicators(space_, space_.divergent(), magnetic_energies_, residuals, count, all.magnetic,
                      threads);
  });
  return all;
}

}  // namespace tlsim::layout
