#include "fields/layout/solve/field_problem.hpp"

namespace tlsim::layout {
namespace {

constexpr double rounding = 1e-9;  // of a sum of fluxes, each of the order of 1

/// The diameter of the circle around the middle of the metal's edges that holds them all.
double extent_of(const Chip& chip) {
  const std::vector<Edge> edges = edges_of(chip.gaps.loops);
  Complex moment = 0;
  double perimeter = 0, radius = 0;
  for (const Edge& edge : edges) {
    moment += length(edge.to - edge.from) * between(edge.from, edge.to, 0.5);
    perimeter += length(edge.to - edge.from);
  }
  for (const Edge& edge : edges) radius = std::max(radius, length(edge.from - moment / perimeter));
  return 2 * radius;
}

Scales scales_of(const Chip& chip, const Mesh& mesh) {
  Scales scales{.finest = mesh.usual_clearance, .extent = extent_of(chip)};
  for (const Cell& cell : mesh.cells) {
    const MeasuredCell measures(cell.shape);
    scales.smoothest = std::max({scales.smoothest, measures.half_length / 2, measures.width / 2});
  }
  return scales;
}

/// Of the energy that a cut lacks, which lies between fields about a line's width apart.
double substrate_share(const Media& media, const CrossSection& cut) {
  const auto fall = [&](Medium medium) {
    const Green& green = media.greens[medium.green];
    return medium.factor * (green.at(cut.w + cut.s) - green.at(2 * (cut.w + cut.s)));
  };
  return fall(media.substrate) / fall(media.electric);
}

Dense gathered(const Space& space, std::span<const GlobalField> fields, const Dense& loads) {
  Dense sums = Dense::Zero(as_count(fields.size()), loads.cols());
  if (loads.cols() == 0) return sums;
  for (std::size_t k = 0; k < fields.size(); ++k)
    for (const Term& term : fields[k])
      sums.row(as_count(k)) += term.weight * loads.row(as_count(space.index_of(term.cell, term.field)));
  return sums;
}

SparseLoads loads_of(const Space& space, const Voltage& voltage) {
  SparseLoads loads;
  for (const auto& [cell, from, to, weight] : voltage) {
    const CellBasis& basis = space.bases()[cell];
    for (std::size_t f = 0; f < basis.size(); ++f)
      loads.emplace_back(as_count(space.offset(cell) + f), weight * mean_flux(basis.field(f), from, to));
  }
  return loads;
}

Dense surplus_of(const Space& space, const Family& family, const std::vector<double>& energies,
                 const Dense& residuals) {
  Dense surplus = gathered(space, family.candidates, residuals);
  for (std::size_t k = 0; k < energies.size(); ++k)
    surplus.row(as_count(k)) /= std::sqrt(std::abs(energies[k]));
  return surplus;
}

Dense without_rounding(Dense fluxes) {
  for (double& value : std::span(fluxes.data(), static_cast<std::size_t>(fluxes.size())))
    if (std::abs(value) < rounding) value = 0;
  return fluxes;
}

/// T, such that A T is an orthonormal basis of the columns of A.
Dense orthonormaliser(const Dense& gram) { return orthogonalise(gram, 1e-12 * gram.diagonal()).independent; }

std::span<double> column_of(Dense& matrix, Count k) {
  return {matrix.col(k).data(), static_cast<std::size_t>(matrix.rows())};
}

}  // namespace

FieldProblem::FieldProblem(const Chip& chip, const Mesh& mesh, const ProblemSettings& settings,
                           const Execution& execution)
    : execution_(execution),
      settings_(settings),
      media_(media_of(settings.sheet(), scales_of(chip, mesh), settings.tolerance, settings.electric_only)),
      crossings_(crossings_of(chip, mesh)),
      space_(mesh, !settings.electric_only, execution),
      clusters_(clusters_of(mesh, settings.dense_cells)),
      interaction_(mesh, clusters_, media_.greens, settings.tolerance, execution),
      electric_(Energy::Kind::electric, media_.electric, space_, interaction_),
      magnetic_(Energy::Kind::magnetic, media_.magnetic, space_, interaction_),
      substrate_(Energy::Kind::electric, media_.substrate, space_, interaction_),
      electric_matrix_(electric_, clusters_, settings.tolerance),
      magnetic_matrix_(magnetic_, clusters_, settings.tolerance) {
  settings_.port_capacitances.resize(chip.terminals.size(), 0.0);
  for (std::size_t p = 0; p < chip.terminals.size() && !settings.electric_only; ++p) {
    const std::optional<CrossSection>& cut = chip.terminals[p].cut;
    ports_in_substrate_.push_back(cut ? settings_.port_capacitances[p] * substrate_share(media_, *cut) : 0);
  }
  update();
}

void FieldProblem::refine(const std::vector<bool>& solenoidal, const std::vector<bool>& divergent) {
  space_.refine(solenoidal, divergent, execution_);
  update();
}

std::size_t FieldProblem::unknown_count() const {
  return space_.solenoidal().unknowns.size() + space_.divergent().unknowns.size();
}

void FieldProblem::update() {
  std::vector<Orders> orders;
  for (const CellBasis& basis : space_.bases()) orders.push_back(basis.orders());
  interaction_.set_orders(orders, execution_);
  ports_.setZero(as_count(space_.local_size()), as_count(crossings_.ports.size()));
  for (Count k = 0; k < ports_.cols(); ++k)
    for (const auto& [row, value] : loads_of(space_, crossings_.ports[static_cast<std::size_t>(k)]))
      ports_(row, k) += value;

  const Dense on_potentials = on_edges(ports_).transpose();
  const Eigen::Map<const Column> added(settings_.port_capacitances.data(), ports_.cols());
  electric_matrix_.update(inner(on_potentials, added.asDiagonal() * on_potentials), execution_);
  electric_energies_ = electric_.candidate_energies();
  if (!settings_.electric_only) {
    magnetic_matrix_.update({}, execution_);
    magnetic_energies_ = magnetic_.candidate_energies();
  }
  prepare_ties();
}

void FieldProblem::prepare_ties() {
  ties_.clear();
  for (const Voltage& tie : crossings_.ties) ties_.push_back(loads_of(space_, tie));
  for (const std::vector<std::size_t>& gap : space_.closed_gaps()) {
    SparseLoads& closure = ties_.emplace_back();
    for (const std::size_t cell : gap)
      closure.emplace_back(as_count(space_.index_of(cell, {LocalField::Kind::divergent, 1})), 1);
  }
  ties_on_edges_.resize(as_count(space_.edge_potentials()), as_count(ties_.size()));
  ties_on_divergent_.resize(as_count(space_.divergent().unknowns.size()), as_count(ties_.size()));
  for (Count k = 0; const SparseLoads& tie : ties_) {
    Dense loads = Dense::Zero(as_count(space_.local_size()), 1);
    for (const auto& [row, value] : tie) loads(row, 0) += value;
    ties_on_edges_.col(k) = on_edges(loads);
    ties_on_divergent_.col(k++) = on_divergent(std::move(loads));
  }

  const auto [on_potentials, on_fluxes] =
      orthogonalise(inner(ties_on_edges_, ties_on_edges_), Column::Constant(ties_on_edges_.cols(), rounding));
  const Dense potential =
      electric_matrix_.lower_solved(as_solenoidal(product(ties_on_edges_, on_potentials)));
  const Dense basis = orthonormaliser(inner(potential, potential));
  potential_ties_ = product(potential, basis);
  potential_ties_on_divergent_ = product(ties_on_divergent_, product(on_potentials, basis));
  flux_ties_ = magnetic_matrix_.lower_solved(without_rounding(product(ties_on_divergent_, on_fluxes)));
  for (int pass = 0; pass < 2; ++pass)  // Close bridges are nearly dependent, and one pass loses digits.
    flux_ties_ = product(flux_ties_, orthonormaliser(inner(flux_ties_, flux_ties_)));
}

/// Either part may have no rows.
Dense FieldProblem::spread(const Dense& solenoidal, const Dense& divergent) const {
  Dense local = Dense::Zero(as_count(space_.local_size()), std::max(solenoidal.cols(), divergent.cols()));
  for (const auto& [family, amplitudes] :
       {std::pair(&space_.solenoidal(), &solenoidal), std::pair(&space_.divergent(), &divergent)})
    for (Count k = 0; k < amplitudes->rows(); ++k)
      for (const Term& term : family->unknowns[static_cast<std::size_t>(k)])
        local.row(as_count(space_.index_of(term.cell, term.field))) += term.weight * amplitudes->row(k);
  for (Count k = 0; k < divergent.cols(); ++k) space_.add_tree_fluxes(column_of(local, k));
  return local;
}

Dense FieldProblem::on_solenoidal(const Dense& loads) const {
  return gathered(space_, space_.solenoidal().unknowns, loads);
}

/// For voltages, which see no other solenoidal unknown.
Dense FieldProblem::on_edges(const Dense& loads) const {
  return without_rounding(gathered(space_, electric_.unknowns().first(space_.edge_potentials()), loads));
}

Dense FieldProblem::as_solenoidal(const Dense& loads_on_edges) const {
  Dense all = Dense::Zero(as_count(electric_.unknowns().size()), loads_on_edges.cols());
  all.topRows(loads_on_edges.rows()) = loads_on_edges;
  return all;
}

Dense FieldProblem::on_divergent(Dense loads) const {
  for (Count k = 0; k < loads.cols(); ++k) space_.gather_tree_fluxes(column_of(loads, k));
  return gathered(space_, space_.divergent().unknowns, loads);
}

Dense FieldProblem::applied(const Energy& energy, const Dense& local,
                            std::span<const double> port_capacitances, Energy::Loads wanted) const {
  Dense loads = energy.apply(local, wanted, execution_);
  for (Count p = 0; p < std::ssize(port_capacitances); ++p)
    if (const double added = port_capacitances[static_cast<std::size_t>(p)]; added != 0)
      for (Count k = 0; k < local.cols(); ++k)
        loads.col(k) += added * ports_.col(p).dot(local.col(k)) * ports_.col(p);
  return loads;
}

Dense FieldProblem::electric_load(const Dense& local) const {
  return applied(electric_, local, settings_.port_capacitances);
}

Dense FieldProblem::magnetic_load(const Dense& local) const { return applied(magnetic_, local, {}); }

Dense FieldProblem::substrate_load(const Dense& local) const {
  return applied(substrate_, local, ports_in_substrate_);
}

Column FieldProblem::plate_capacitances(const Dense& local) const {
  Dense totals = Dense::Zero(2, local.cols());  // ∫ m dA, which is twice each cell's first moment
  for (std::size_t cell = 0; cell < space_.bases().size(); ++cell) {
    const CellBasis& basis = space_.bases()[cell];
    for (std::size_t f = 0; f < basis.size(); ++f)
      for (const std::size_t c : {0U, 1U})
        totals.row(as_count(c)) +=
            2 * basis.currents(f)[c * basis.moments()] * local.row(as_count(space_.offset(cell) + f));
  }
  return media_.electric.factor * media_.greens[media_.electric.green].logarithm *
         inner(totals, totals).diagonal();
}

Dense FieldProblem::tied(const Dense& z) const { return z - product(flux_ties_, inner(flux_ties_, z)); }

FieldProblem::Statics FieldProblem::statics() const {
  const Dense untied = electric_matrix_.lower_solved(as_solenoidal(on_edges(ports_)));
  const Dense tie_charges = inner(potential_ties_, untied);
  const Dense charged = untied - product(potential_ties_, tie_charges);
  const Dense gram = inner(charged, charged);
  const Dense basis = orthogonalise(gram, 1e-11 * inner(untied, untied).diagonal()).independent;
  Statics statics;
  statics.fields = spread(electric_matrix_.upper_solved(product(charged, basis)), {});
  statics.loads = electric_load(statics.fields);
  statics.turns = inner(basis, gram);
  const Dense driving = on_divergent(ports_ - product(statics.loads, statics.turns)) -
                        product(potential_ties_on_divergent_, tie_charges);
  statics.ports = tied(magnetic_matrix_.lower_solved(driving));
  return statics;
}

FieldProblem::Response FieldProblem::respond(const Dense& z) const {
  const auto load_of = [&](const Dense& local) {
    return applied(electric_, local, settings_.port_capacitances, Energy::Loads::on_used);
  };
  const Dense divergent = magnetic_matrix_.upper_solved(z);
  Dense load = load_of(spread({}, divergent));
  const Dense untied = -electric_matrix_.lower_solved(on_solenoidal(load));
  const Dense tie_charges = inner(potential_ties_, untied) + inner(potential_ties_on_divergent_, divergent);
  Response response;
  response.solenoidal = electric_matrix_.upper_solved(untied - product(potential_ties_, tie_charges));
  load += load_of(spread(response.solenoidal, {}));
  response.image = tied(magnetic_matrix_.lower_solved(on_divergent(std::move(load)) +
                                                      product(potential_ties_on_divergent_, tie_charges)));
  return response;
}

Dense FieldProblem::local_field(const Dense& z, const Dense& solenoidal) const {
  return spread(solenoidal, magnetic_matrix_.upper_solved(z));
}

Dense FieldProblem::electric_surplus(const Dense& residuals) const {
  return surplus_of(space_, space_.solenoidal(), electric_energies_, residuals);
}

Dense FieldProblem::magnetic_surplus(const Dense& residuals) const {
  // On the unknowns, the residual is all due to the ties. That gives their currents.
  const Dense basis =
      orthonormaliser(inner(ties_on_edges_, ties_on_edges_) + inner(ties_on_divergent_, ties_on_divergent_));
  const Dense overlaps = inner(ties_on_edges_, on_solenoidal(residuals).topRows(ties_on_edges_.rows())) +
                         inner(ties_on_divergent_, on_divergent(residuals));
  const Dense currents = product(basis, inner(basis, overlaps));
  Dense rest = residuals;
  for (std::size_t k = 0; k < ties_.size(); ++k)
    for (const auto& [row, value] : ties_[k]) rest.row(row) -= value * currents.row(as_count(k));
  // A film's current stops abruptly at its edge, so each higher degree gains less than in perfect metal.
  return (settings_.sheet().magnetic.lk > 0 ? 1.6 : 1) *
         surplus_of(space_, space_.divergent(), magnetic_energies_, rest);
}

}  // namespace tlsim::layout
