// The fields of a FieldProblem: the static ones, the responses to others, and their true energies.

#include "fields/layout/solve/field_problem.hpp"

namespace tlsim::layout {

FieldProblem::Statics FieldProblem::statics() const {
  const MatrixXd unconstrained =
      electric_matrix_.lower_solved(as_solenoidal(ports_on_edges_), execution_.threads);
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
  const MatrixXd loads = in_lanes(
      statics.fields, divergent_size(),
      [&](FloatRows& x, unsigned threads) {
        x = divergent_part(global_loads(products_[0], 0, std::move(x), threads));
      },
      execution_.threads);
  const MatrixXd driving = ports_on_divergent_ - product(loads, statics.turns) -
                           product(potential_constraints_on_divergent_, constraint_charges);
  statics.ports = constrained(lower_solved(driving, execution_.threads), 1);
  return statics;
}

FloatRows FieldProblem::global_loads(const LaneMap& product, Count first, FloatRows x,
                                     unsigned threads) const {
  const auto shares = mapped(
      of_leads_, [&](const MatrixXf& rows) { return shares_of(rows.middleCols(first, std::ssize(x)), x); });
  product(x, threads);
  for (std::size_t k = 0; k < 2; ++k)
    add_inner(of_leads_[k].rightCols(std::ssize(x)), shares[1 - k].data(), x.data());
  return x;
}

FloatRows FieldProblem::respond(FloatRows& z, unsigned threads) const {
  const Count first_link = std::ssize(electric_.unknowns());
  divide_by_upper(z, threads);
  FloatRows loads = global_loads(products_[1], first_link, divergent_rows(z), threads);
  FloatRows solenoidal(loads.begin(), loads.begin() + first_link);
  electric_matrix_.divide_by_lower(solenoidal, threads);
  negate(solenoidal);
  FloatRows constraint_charges = shares_of(potential_rows_[0], solenoidal);
  add_product(potential_rows_[1], z.data(), constraint_charges.data());
  negate(constraint_charges);
  add_inner(potential_rows_[0], constraint_charges.data(), solenoidal.data());
  electric_matrix_.divide_by_upper(solenoidal, threads);
  for (auto row = loads.begin() + first_link;
       const Floats& added : global_loads(products_[0], 0, solenoidal, threads))
    add_scaled(*row++, 1, added);
  z = divergent_part(loads);
  negate(constraint_charges);
  add_inner(potential_rows_[1], constraint_charges.data(), z.data());
  divide_by_lower(z, threads);
  project_out(flux_constraints_, z);
  return solenoidal;
}

/// Each batch has its own buffers, which on a large mesh are a twentieth of all memory.
unsigned FieldProblem::team_size() const { return global_size() > 120'000 ? 2 : 1; }

FieldProblem::Response FieldProblem::respond(const MatrixView<double>& z) const {
  Response all{MatrixXf(electric_.unknowns().size(), z.cols()), MatrixXd(z.rows(), z.cols())};
  share_batches(
      z.cols(), execution_.threads,
      [&](Count first, Count count, unsigned threads) {
        FloatRows x = lanes_of(z.middleCols(first, count));
        all.solenoidal.middleCols(first, count) = columns_of(respond(x, threads), count).cast<float>();
        all.image.middleCols(first, count) = columns_of(x, count);
        execution_.advance(0);
      },
      team_size());
  return all;
}

FieldProblem::Energies FieldProblem::energies(const Fields& fields, const Statics& statics) const {
  const Count count = fields.count(), ties = tie_scales_.size();
  const std::vector<FieldMatrix::Field> rows = global_rows(), divergent = FieldMatrix::fields_of(
                                                                  indices_below(magnetic_.unknowns().size()));
  const LaneMap electric = FieldMatrix::Product(electric_.matrix(), rows, rows);
  const LaneMap magnetic =
      settings_.electric_only ? LaneMap() : FieldMatrix::Product(magnetic_.matrix(), divergent, divergent);
  const MatrixXf charges = as_rows(statics.charges);
  Energies energies{MatrixXd(count, count), MatrixXd::Zero(count, count), VectorXd(count)};
  share_batches(
      count, execution_.threads,
      [&](Count first, Count some, unsigned threads) {
        FloatRows loads = as_global(fields.some(first, some), threads),
                  b(loads.end() - std::ssize(divergent), loads.end());
        loads = global_loads(electric, 0, std::move(loads), threads);
        const std::span<Floats> residuals = std::span(loads).first(electric_.unknowns().size());
        auto own = energies.electric.middleCols(first, some);
        own = inner(fields.solenoidal, columns_of(residuals, some), threads);
        if (magnetic) {
          FloatRows image = divergent_part(loads);
          divide_by_lower(image, threads);
          own += inner(fields.z, columns_of(image, some), threads);
        }
        // An exact field leaves charges only on the terminals and in the constraints.
        electric_matrix_.divide_by_lower(residuals, threads);
        for (const MatrixXf* basis : {potential_rows_.data(), &charges}) project_out(*basis, residuals);
        auto errors = energies.errors.segment(first, some);
        errors = columns_of(residuals, some)
                     .colwise()
                     .squaredNorm()
                     .transpose()
                     .cwiseQuotient(own.middleRows(first, some).diagonal());
        if (!magnetic) return;
        magnetic(b, threads);
        magnetic_matrix_.divide_by_lower(b, threads);
        MatrixXd image = fields.z.middleCols(first, some);
        image.bottomRows(image.rows() - ties) = columns_of(b, some);
        energies.magnetic.middleCols(first, some) = inner(fields.z, image, threads);
        errors += (image - fields.z.middleCols(first, some)).colwise().squaredNorm();
      },
      team_size());
  return energies;
}

}  // namespace tlsim::layout
