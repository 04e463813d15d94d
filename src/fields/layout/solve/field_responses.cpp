// The fields of a FieldProblem: the static ones, the responses to others, and their true energies.

#include "fields/layout/solve/field_problem.hpp"

namespace tlsim::layout {

FieldProblem::Statics FieldProblem::statics() const {
  const MatrixXd unconstrained =
      electric_matrix_.lower_solved(as_solenoidal(on_edges(ports_)), execution_.threads);
  const MatrixXd constraint_charges = inner(potential_constraints_, unconstrained);
  const MatrixXd charged = unconstrained - product(potential_constraints_, constraint_charges);
  const MatrixXd gram = inner(charged, charged);
  const MatrixXd basis =
      orthogonalise(gram, 1e-11 * inner(unconstrained, unconstrained).diagonal()).independent;
  Statics statics;
  statics.charges = product(charged, basis);
  statics.fields = electric_matrix_.upper_solved(statics.charges, execution_.threads);
  statics.turns = inner(basis, gram);
  if (settings_.electric_only) return statics;
  const MatrixXd loads =
      global_load(products_[0], statics.fields.rows(), 0, statics.fields, execution_.threads);
  const MatrixXd driving = on_divergent(ports_) - product(divergent_part(loads), statics.turns) +
                           ports_by_ties_on_divergent_ -
                           product(potential_constraints_on_divergent_, constraint_charges);
  statics.ports = constrained(lower_solved(driving, execution_.threads), 1);
  return statics;
}

FieldProblem::Response FieldProblem::respond_in_lanes(const MatrixXd& z, unsigned threads) const {
  const Count solenoidal = std::ssize(electric_.unknowns()), rest = of_leads_[0].rows() - solenoidal;
  const MatrixXd divergent = upper_solved(z, threads);
  MatrixXd load =
      global_load(products_[1], 0, solenoidal, as_global({}, divergent).bottomRows(rest), threads);
  const MatrixXd unconstrained = -electric_matrix_.lower_solved(load.topRows(solenoidal), threads);
  const MatrixXd constraint_charges =
      inner(potential_constraints_, unconstrained) + inner(potential_constraints_on_divergent_, divergent);
  Response response;
  response.solenoidal = electric_matrix_.upper_solved(
      unconstrained - product(potential_constraints_, constraint_charges), threads);
  load.bottomRows(rest) += global_load(products_[0], solenoidal, 0, response.solenoidal, threads);
  response.image = constrained(
      lower_solved(divergent_part(load) + product(potential_constraints_on_divergent_, constraint_charges),
                   threads),
      1);
  return response;
}

FieldProblem::Response FieldProblem::respond(const MatrixView<double>& z) const {
  Response all{MatrixXd(electric_.unknowns().size(), z.cols()), MatrixXd(z.rows(), z.cols())};
  share_batches(z.cols(), execution_.threads, [&](Count first, Count count, unsigned threads) {
    const Response some = respond_in_lanes(z.middleCols(first, count), threads);
    all.solenoidal.middleCols(first, count) = some.solenoidal;
    all.image.middleCols(first, count) = some.image;
    execution_.advance(0);
  });
  return all;
}

FieldProblem::Energies FieldProblem::energies(const Fields& fields, const Statics& statics) const {
  const Count count = fields.count(), solenoidal = fields.solenoidal.rows(), ties = tie_scales_.size();
  const std::vector<FieldMatrix::Field> rows = global_rows(), divergent = FieldMatrix::fields_of(
                                                                  indices_below(magnetic_.unknowns().size()));
  const LaneMap electric = FieldMatrix::Product(electric_.matrix(), rows, rows);
  const LaneMap magnetic =
      settings_.electric_only ? LaneMap() : FieldMatrix::Product(magnetic_.matrix(), divergent, divergent);
  Energies energies{MatrixXd(count, count), MatrixXd::Zero(count, count)};
  VectorXd& errors = energies.errors = VectorXd(count);
  share_batches(count, execution_.threads, [&](Count first, Count some, unsigned threads) {
    MatrixXd b = fields.z.middleCols(first, some);
    if (magnetic) b = upper_solved(b, threads);
    const MatrixXd load =
        global_load(electric, 0, 0, as_global(fields.solenoidal.middleCols(first, some), b), threads);
    auto own = energies.electric.middleCols(first, some);
    own = inner(fields.solenoidal, load.topRows(solenoidal));
    // An exact field leaves charges only on the terminals and in the constraints.
    MatrixXd residuals = electric_matrix_.lower_solved(load.topRows(solenoidal), threads);
    for (const MatrixXd* basis : {&potential_constraints_, &statics.charges})
      residuals -= product(*basis, inner(*basis, residuals));
    if (magnetic) own += inner(fields.z, lower_solved(divergent_part(load), threads));
    errors.segment(first, some) =
        residuals.colwise().squaredNorm().transpose().cwiseQuotient(own.middleRows(first, some).diagonal());
    if (!magnetic) return;
    const MatrixXd z = fields.z.middleCols(first, some);
    b.bottomRows(b.rows() - ties) =
        in_lanes(b.bottomRows(b.rows() - ties), b.rows() - ties, magnetic, threads);
    b = lower_solved(b, threads);
    b.topRows(ties) = z.topRows(ties);
    energies.magnetic.middleCols(first, some) = inner(fields.z, b);
    errors.segment(first, some) += (b - z).colwise().squaredNorm();
  });
  return energies;
}

MatrixXd FieldProblem::local_field(const MatrixXd& z, const MatrixXd& solenoidal, unsigned threads) const {
  return spread(solenoidal, z.rows() > 0 ? upper_solved(z, threads) : z);
}

MatrixXd FieldProblem::local_rows(std::span<const Count> rows, const MatrixXd& z, const MatrixXd& solenoidal,
                                  unsigned threads) const {
  const MatrixXd global = as_global(solenoidal, upper_solved(z, threads));
  MatrixXd local = MatrixXd::Zero(std::ssize(rows), global.cols());
  for (Count k = 0; k < local.cols(); ++k)
    for (auto place = rows.begin(); const auto& [own, row, weight] : terms_) {
      while (place != rows.end() && *place < own) ++place;
      if (place != rows.end() && *place == own) local(place - rows.begin(), k) += weight * global(row, k);
    }
  return local;
}

}  // namespace tlsim::layout
