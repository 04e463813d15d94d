// The ways between a FieldProblem's vectors: z, the amplitudes b, global vectors and local ones.

#include "fields/layout/solve/field_problem.hpp"

namespace tlsim::layout {
namespace {

/// Gives the rows after those that it scaled.
std::span<Floats> scale_first(const VectorXd& scales, std::span<Floats> x) {
  for (auto row = x.begin(); const double scale : scales)
    for (float& value : (row++)->lane) value *= static_cast<float>(scale);
  return x.subspan(static_cast<std::size_t>(scales.size()));
}

}  // namespace

void FieldProblem::divide_by_lower(std::span<Floats> x, unsigned threads) const {
  magnetic_matrix_.divide_by_lower(scale_first(tie_scales_, x), threads);
}

void FieldProblem::divide_by_upper(std::span<Floats> x, unsigned threads) const {
  magnetic_matrix_.divide_by_upper(scale_first(tie_scales_, x), threads);
}

MatrixXd FieldProblem::lower_solved(const MatrixView<double>& x, unsigned threads) const {
  return in_lanes(
      x, x.rows(), [&](FloatRows& some, unsigned own) { divide_by_lower(some, own); }, threads);
}

FloatRows FieldProblem::divergent_rows(std::span<const Floats> b) const {
  const std::span<const Floats> divergent = b.last(magnetic_.unknowns().size());
  FloatRows rows(space_.links().size() + divergent.size());
  space_.set_link_fluxes(divergent.data(), rows.data());
  std::ranges::copy(divergent, rows.end() - std::ssize(divergent));
  return rows;
}

FloatRows FieldProblem::as_global(const Fields& fields, unsigned threads) const {
  FloatRows global(space_.global_size());
  std::ranges::copy(lanes_of(fields.solenoidal), global.begin());
  if (fields.z.rows() == 0) return global;
  FloatRows b = lanes_of(fields.z);
  divide_by_upper(b, threads);
  std::ranges::copy(divergent_rows(b), global.begin() + std::ssize(electric_.unknowns()));
  return global;
}

FloatRows FieldProblem::local_rows(std::span<const Count> rows, const Fields& fields,
                                   unsigned threads) const {
  const FloatRows global = as_global(fields, threads);
  FloatRows local(rows.size());
  for (std::size_t place = 0; const auto [own, row, weight] : space_.incidences()) {
    while (place < rows.size() && rows[place] < own) ++place;
    if (place < rows.size() && rows[place] == own) add_scaled(local[place], weight, global[row]);
  }
  return local;
}

MatrixXd FieldProblem::on_global(const MatrixXd& loads) const {
  MatrixXd global = MatrixXd::Zero(global_size(), loads.cols());
  for (Count k = 0; k < loads.cols(); ++k)
    for (const auto [own, row, weight] : space_.incidences()) global(row, k) += weight * loads(own, k);
  return global;
}

FloatRows FieldProblem::on_global(const LocalRows& loads) const {
  FloatRows global(space_.global_size());
  for (const auto [own, row, weight] : space_.incidences()) add_scaled(global[row], weight, loads[own]);
  return global;
}

MatrixXd FieldProblem::on_global(std::span<const SparseFunctional> functionals) const {
  MatrixXd global = MatrixXd::Zero(global_size(), std::ssize(functionals));
  const std::span<const Incidence> terms = space_.incidences();
  for (Count k = 0; k < global.cols(); ++k)
    for (const auto& [own, value] : functionals.begin()[k])
      for (auto term = std::ranges::lower_bound(terms, own, {}, &Incidence::local);
           term != terms.end() && term->local == own; ++term)
        global(term->global, k) += term->weight * value;
  return global;
}

MatrixXd FieldProblem::as_solenoidal(const MatrixXd& loads_on_edges) const {
  MatrixXd all = MatrixXd::Zero(as_count(electric_.unknowns().size()), loads_on_edges.cols());
  all.topRows(loads_on_edges.rows()) = loads_on_edges;
  return all;
}

/// It reads only the last rows, so the solenoidal ones may be left out.
MatrixXd FieldProblem::divergent_part(const MatrixXd& global_loads) const {
  const Count last = std::ssize(magnetic_.unknowns()), links = std::ssize(space_.links());
  MatrixXd all = MatrixXd::Zero(divergent_size(), global_loads.cols());
  all.bottomRows(last) = global_loads.bottomRows(last);
  for (Count k = 0; k < all.cols() && last > 0; ++k)
    space_.add_link_loads(global_loads.col(k).tail(links + last).data(), all.col(k).tail(last).data());
  return all;
}

FloatRows FieldProblem::divergent_part(std::span<const Floats> global_loads) const {
  const std::size_t last = magnetic_.unknowns().size();
  FloatRows all(static_cast<std::size_t>(divergent_size()));
  const std::span<Floats> divergent = std::span(all).last(last);
  std::ranges::copy(global_loads.last(last), divergent.begin());
  space_.add_link_loads(global_loads.last(space_.links().size() + last).data(), divergent.data());
  return all;
}

MatrixXd FieldProblem::on_divergent(const MatrixXd& loads) const { return divergent_part(on_global(loads)); }

}  // namespace tlsim::layout
