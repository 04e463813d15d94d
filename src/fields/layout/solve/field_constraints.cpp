// The constraints Aᵀ m = 0 of a FieldProblem, from cuts, bridges, closed gaps and the ties between planes.

#include "fields/layout/solve/field_problem.hpp"

namespace tlsim::layout {
namespace {

constexpr double rounding = 1e-9;  // of a sum of fluxes, each of the order of 1

MatrixXd without_rounding(MatrixXd fluxes) {
  for (double& value : std::span(fluxes.data(), static_cast<std::size_t>(fluxes.size())))
    if (std::abs(value) < rounding) value = 0;
  return fluxes;
}

/// T, such that A T is an orthonormal basis of the columns of A.
MatrixXd orthonormaliser(const MatrixXd& gram) {
  return orthogonalise(gram, 1e-12 * gram.diagonal()).independent;
}

}  // namespace

/// The ties' terms come from integrals, whose errors would tie islands that are not joined. On the edges'
/// potentials they are known exactly, but for multiples of the other constraints, so only those are kept.
void FieldProblem::add_tie_constraints(MatrixXd& on_divergent_unknowns) {
  const MatrixXd others = constraints_on_edges_, others_on_divergent = on_divergent_unknowns;
  const MatrixXd basis =
      orthogonalise(inner(others, others), VectorXd::Constant(others.cols(), rounding)).independent;
  const auto multiples_in = [&](const MatrixXd& on_edges) {
    return product(basis, inner(basis, inner(others, on_edges)));
  };
  const auto unrounded = [&](const MatrixXd& local) {
    return gathered(space_, electric_.unknowns().first(space_.edge_potentials()), local);
  };
  for (Count row = 0; const PlateTies& ties : ties_) {
    MatrixXd exact = MatrixXd::Zero(others.rows(), ties.constraint_count());
    for (Count k = 0; const Tie& tie : ties.ties().subspan(1)) {
      for (const Chip& chip : assembly_.faces)
        if (const std::size_t face = chip.face(); tie.conductors[face] != ground) {
          const Voltage voltage =
              mesh_.renumbered(static_voltage_of(tie.conductors[face], chip, mesh_.faces[face]), face);
          exact.col(k) += ties.cavity().signs[face] *
                          on_edges(dense_of(std::array{functional_of(space_, voltage)}, space_.local_size()));
        }
      ++k;
    }
    MatrixXd divergent = MatrixXd::Zero(divergent_size(), exact.cols());
    if (!settings_.electric_only) {
      ties.for_constraints(space_, execution_, [&](Count first, const MatrixXd& local) {
        auto columns = exact.middleCols(first, local.cols());
        columns += product(others, multiples_in(unrounded(local) - columns));
        divergent.middleCols(first, local.cols()) = on_divergent(local);
      });
      divergent.middleRows(row, ties.unknown_count()) = ties.on_unknowns();
      const MatrixXd of_leads = ties.lead_voltages(space_, execution_),
                     to_nodes = nodes_of_leads().transpose();
      MatrixXd added =
          on_divergent(of_leads) - product(others_on_divergent, multiples_in(unrounded(of_leads)));
      added.middleRows(row, ties.unknown_count()) = ties.lead_voltages_on_unknowns();
      ports_ += product(of_leads, to_nodes).cast<float>();
      ports_on_divergent_ += product(added, to_nodes);
    }
    constraints_on_edges_ = joined(constraints_on_edges_, exact);
    on_divergent_unknowns = joined(on_divergent_unknowns, divergent);
    row += ties.unknown_count();
  }
}

void FieldProblem::prepare_constraints() {
  constraints_.clear();
  for (const Voltage& constraint : crossings_.constraints)
    constraints_.push_back(functional_of(space_, constraint));
  for (const std::vector<std::size_t>& gap : space_.closed_gaps()) {
    SparseFunctional& closure = constraints_.emplace_back();
    for (const std::size_t cell : gap)
      closure.emplace_back(as_count(space_.index_of(cell, {LocalField::Kind::divergent, 1})), 1);
  }
  constraints_on_edges_.resize(as_count(space_.edge_potentials()), as_count(constraints_.size()));
  MatrixXd on_divergent_unknowns(divergent_size(), as_count(constraints_.size()));
  parallel_for(constraints_.size(), execution_.threads, [&](std::size_t k, unsigned /*worker*/) {
    const MatrixXd loads = on_global(std::span(&constraints_[k], 1));
    constraints_on_edges_.col(as_count(k)) = without_rounding(loads.topRows(constraints_on_edges_.rows()));
    on_divergent_unknowns.col(as_count(k)) = divergent_part(loads);
  });
  // The voltage along a deck is the rate of its own flux. Those are the last unknowns of the ties.
  for (Count row = tie_scales_.size(), k = std::ssize(crossings_.inductances); k-- > 0;)
    if (crossings_.inductances[static_cast<std::size_t>(k)] > 0 && !settings_.electric_only)
      on_divergent_unknowns(--row, k) = -1;
  add_tie_constraints(on_divergent_unknowns);
  constraint_basis_ =
      orthonormaliser(inner(constraints_on_edges_, constraints_on_edges_) +
                      inner(on_divergent_unknowns, on_divergent_unknowns, execution_.threads));

  const auto [on_potentials, on_fluxes] =
      orthogonalise(inner(constraints_on_edges_, constraints_on_edges_),
                    VectorXd::Constant(constraints_on_edges_.cols(), rounding));
  const MatrixXd potential = electric_matrix_.lower_solved(
      as_solenoidal(product(constraints_on_edges_, on_potentials)), execution_.threads);
  const MatrixXd basis = orthonormaliser(inner(potential, potential));
  potential_constraints_ = product(potential, basis);
  potential_constraints_on_divergent_ = product(on_divergent_unknowns, product(on_potentials, basis));
  potential_rows_ = {as_rows(potential_constraints_), as_rows(potential_constraints_on_divergent_)};
  constraints_on_divergent_.assign(static_cast<std::size_t>(on_divergent_unknowns.cols()), {});
  parallel_for(constraints_on_divergent_.size(), execution_.threads, [&](std::size_t k, unsigned /*worker*/) {
    for (Count row = 0; row < on_divergent_unknowns.rows(); ++row)
      if (const double value = on_divergent_unknowns(row, as_count(k)); std::abs(value) > rounding)
        constraints_on_divergent_[k].emplace_back(row, value);
  });
  MatrixXd fluxes = std::move(on_divergent_unknowns);
  multiply_in_place(fluxes, on_fluxes, execution_.threads);
  for_each_batch(fluxes.cols(), Floats::count, execution_.threads, [&](Count first, Count count) {
    fluxes.middleCols(first, count) = lower_solved(without_rounding(fluxes.middleCols(first, count)), 1);
  });
  for (int pass = 0; pass < 2; ++pass) {
    const MatrixXd gram = inner(fluxes, fluxes, execution_.threads), combinations = orthonormaliser(gram);
    multiply_in_place(fluxes, combinations, execution_.threads);
    // Close bridges are nearly dependent, and then one pass loses digits.
    if (((gram.diagonal().cwiseSqrt().asDiagonal() * combinations).array().abs() < 30).all()) break;
  }
  flux_constraints_ = as_rows(fluxes, execution_.threads);
}

/// For voltages, which see no other solenoidal unknown.
MatrixXd FieldProblem::on_edges(const MatrixXd& loads) const {
  return without_rounding(gathered(space_, electric_.unknowns().first(space_.edge_potentials()), loads));
}

MatrixXd FieldProblem::constrained(const MatrixView<double>& z, unsigned threads) const {
  const auto project = [&](FloatRows& x, unsigned /*threads*/) { project_out(flux_constraints_, x); };
  return flux_constraints_.rows() == 0 ? MatrixXd(z) : in_lanes(z, z.rows(), project, threads);
}

}  // namespace tlsim::layout
