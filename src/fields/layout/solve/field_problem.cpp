#include "fields/layout/solve/field_problem.hpp"

#include "support/memory.hpp"

namespace tlsim::layout {
namespace {

/// The diameter of the circle around the middle of the metal's edges that holds them all.
double extent_of(const Assembly& assembly) {
  std::vector<Edge> edges;
  for (const Chip& chip : assembly.faces)
    std::ranges::copy(edges_of(chip.gaps.loops), std::back_inserter(edges));
  Complex moment = 0;
  double perimeter = 0, radius = 0;
  for (const Edge& edge : edges) {
    moment += length(edge.to - edge.from) * between(edge.from, edge.to, 0.5);
    perimeter += length(edge.to - edge.from);
  }
  for (const Edge& edge : edges) radius = std::max(radius, length(edge.from - moment / perimeter));
  return 2 * radius;
}

Scales scales_of(const Assembly& assembly, const Mesh& mesh, const Crossings& crossings) {
  Scales scales{.finest = mesh.usual_clearance, .extent = extent_of(assembly)};
  for (const Cell& cell : mesh.cells) {
    const MeasuredCell measures(cell.shape);
    if (cell.shape.edge.arc_length() > 2 * cell.metal_width)  // a wire, and no mere tip
      scales.finest = std::min(scales.finest, cell.metal_width / 2);
    scales.smoothest = std::max({scales.smoothest, measures.half_length / 2, measures.width / 2});
  }
  // A sheet of current drives the finest ripple that its cells can hold. A film's kernel must resolve that
  // ripple, which would otherwise cost no energy.
  for (const std::vector<Voltage>* sheets : {&crossings.ports, &crossings.constraints})
    for (const Voltage& sheet : *sheets)
      for (const FluxTerm& term : sheet)
        if (const double edge = mesh.cells[term.cell].shape.edge.arc_length();
            term.from != term.to && edge > 0)
          scales.finest = std::min(scales.finest, std::max(edge, sliver_width));
  return scales;
}

MatrixXd indicator_of(const Space& space, const Family& family, const std::vector<double>& energies,
                      const MatrixXd& residuals) {
  MatrixXd indicator = gathered(space, family.enrichments, residuals);
  for (std::size_t k = 0; k < energies.size(); ++k)
    indicator.row(as_count(k)) /= std::sqrt(std::abs(energies[k]));
  return indicator;
}

Films films_in(const ProblemSettings& settings) {
  Films films{};
  for (std::size_t face = 0; const Sheet& sheet : settings.sheets())
    films[face++] = !settings.electric_only && sheet.magnetic.lk > 0;
  return films;
}

}  // namespace

Substrate ProblemSettings::stack(std::size_t face) const {
  if (!facing) return substrate;
  return face == 0 ? under_lid(substrate, facing->substrate, facing->distance)
                   : under_lid(facing->substrate, substrate, facing->distance);
}

std::vector<Sheet> ProblemSettings::sheets() const {
  std::vector<Sheet> all{Sheet(stack(0), kinetic_shares[0])};
  if (facing) all.emplace_back(stack(1), kinetic_shares[1]);
  return all;
}

FieldProblem::Integrals::Integrals(std::span<const CellLayer> layers, std::vector<GreenMatrix> greens,
                                   const ProblemSettings& settings, const Execution& execution)
    : by_face(clusters_of(layers, true)),
      interaction(layers, by_face, std::move(greens),
                  std::min(settings.tolerance, default_tolerance) / settings.precision, settings.with_boxes,
                  execution) {
  clusters = settings.facing ? clusters_of(layers, false) : by_face;
}

FieldProblem::FieldProblem(const Assembly& assembly, const AssemblyMesh& mesh,
                           const ProblemSettings& settings, const Execution& execution)
    : assembly_(assembly),
      mesh_(mesh),
      execution_(execution),
      settings_(settings),
      truncation_(0.2 * std::sqrt(std::min(settings.tolerance, default_tolerance))),
      crossings_(crossings_of(assembly, mesh, films_in(settings))),
      kernel_set_(energy_kernels(settings.sheets(), scales_of(assembly, mesh, crossings_), settings.tolerance,
                                 settings.electric_only)),
      space_(mesh, !settings.electric_only, films_in(settings), execution,
             0.01 * std::min(settings.tolerance, default_tolerance) / settings.precision),
      integrals_(space_.layers().first(space_.area_layers()), kernel_set_.greens, settings, execution),
      of_film_(kernel_set_.film
                   ? std::optional<Integrals>(std::in_place, space_.layers(),
                                              std::vector(1, *kernel_set_.film), settings, execution)
                   : std::nullopt),
      electric_(EnergyOperator::Kind::electric, kernel_set_.electric, space_, integrals_.interaction),
      magnetic_(EnergyOperator::Kind::magnetic, kernel_set_.magnetic, space_,
                (of_film_ ? *of_film_ : integrals_).interaction),
      electric_matrix_(electric_, integrals_.clusters, settings.dense_cells, settings.tolerance,
                       settings.precision > 1 ? 1 : 0),
      magnetic_matrix_(magnetic_, (of_film_ ? *of_film_ : integrals_).clusters, settings.dense_cells,
                       settings.tolerance,
                       settings.precision > 1 ? 1
                       : of_film_             ? 0.1
                                              : 0),
      electric_leads_(assembly.courses, LeadField::electric, kernel_set_, kernel_set_.electric,
                      settings.tolerance),
      magnetic_leads_(std::span(assembly.courses).first(settings.electric_only ? 0 : assembly.courses.size()),
                      LeadField::magnetic, kernel_set_, kernel_set_.magnetic, settings.tolerance) {
  // The matrices, their factors and the vectors end up with at least about so many bytes.
  const std::size_t per_layer = settings.electric_only ? 15'000 : 45'000, per_pair = 450;
  const std::size_t pairs =
      integrals_.interaction.pair_count() + (of_film_ ? of_film_->interaction.pair_count() : 0);
  require_memory(static_cast<double>(per_layer * space_.layers().size() + per_pair * pairs),
                 "the layout's matrices");
  std::vector<double> scales;
  for (const Cavity& cavity : kernel_set_.cavities) {
    if (settings.electric_only && (cavity.back || assembly.bumps.empty())) continue;
    const PlateTies& ties =
        ties_.emplace_back(assembly, cavity, kernel_set_.greens[0][0].plate, electric_leads_.leads(),
                           crossings_.ports, settings.electric_only ? nullptr : &magnetic_leads_);
    scales.insert(scales.end(), static_cast<std::size_t>(ties.unknown_count()),
                  1 / std::sqrt(cavity.reluctance));
  }
  for (const double inductance : crossings_.inductances)
    if (inductance > 0 && !settings.electric_only) scales.push_back(std::sqrt(inductance));
  tie_scales_ = VectorXd::Map(scales.data(), std::ssize(scales));
  update();
}

void FieldProblem::refine(const std::vector<bool>& solenoidal, const std::vector<bool>& divergent) {
  space_.refine(solenoidal, divergent, execution_);
  update();
}

bool FieldProblem::sharpen() {
  if (truncation_ < 0.1 * std::min(settings_.tolerance, default_tolerance)) return false;
  truncation_ /= 15;
  update();
  return true;
}

std::size_t FieldProblem::unknown_count() const {
  return space_.solenoidal().unknowns.size() + space_.divergent().unknowns.size();
}

MatrixXd FieldProblem::energies_in_patches(const MatrixView<double>& z) const {
  const auto patches = mapped(magnetic_.unknowns(),
                              [&](const GlobalField& field) { return as_count(patch_of(field[0].cell)); });
  MatrixXd energies = MatrixXd::Zero(as_count(patch_count()), z.cols());
  for (Count k = 0; k < z.cols(); ++k)
    for (Count row = tie_scales_.size(); const Count patch : patches)
      energies(patch, k) += std::norm(z(row++, k));
  return energies;
}

void FieldProblem::list_terms() {
  terms_.clear();
  Count row = 0;
  for (const std::span<const GlobalField> fields :
       {electric_.unknowns(), space_.links(), magnetic_.unknowns()})
    for (const GlobalField& field : fields) {
      for (const Term& term : field)
        terms_.emplace_back(as_count(space_.index_of(term.cell, term.field)), row, term.weight);
      ++row;
    }
  std::ranges::sort(terms_);
}

std::vector<FieldMatrix::Field> FieldProblem::global_rows() const {
  std::vector<FieldMatrix::Field> rows = FieldMatrix::fields_of(indices_below(electric_.unknowns().size()));
  for (std::size_t k = 0; std::ssize(rows) < global_size(); ++k) rows.push_back({1, k});
  return rows;
}

void FieldProblem::update() {
  flux_constraints_ = {};  // Its memory serves what grows.
  list_terms();
  std::vector<Orders> orders;
  for (const CellBasis& basis : space_.bases()) orders.push_back(basis.orders());
  integrals_.interaction.set_orders(orders, execution_);
  if (of_film_) of_film_->interaction.set_orders(orders, execution_);
  std::vector<SparseFunctional> voltages;
  voltages.reserve(crossings_.ports.size());
  for (const Voltage& port : crossings_.ports) voltages.push_back(functional_of(space_, port));
  ports_ = dense_of(voltages, space_.local_size());

  cuts_.clear();
  penalties_.clear();
  for (const Lead& lead : electric_leads_.leads()) {
    const std::size_t node = lead.course().node;
    cuts_.push_back(voltages[node]);
    constexpr double stiffness = 1e4;  // against the field's own, which is about C′/s
    const double scale =
        std::sqrt(stiffness * kernel_set_.electric.factor * lead.energy_per_length() / lead.course().s);
    for (const std::size_t side : {0U, 1U})
      penalties_.push_back(
          offset_from_lead(space_, std::span(crossings_.ports[node]).subspan(2 * side, 2), lead, scale));
  }
  electric_leads_.update(space_, execution_);
  electric_.update(execution_);
  // Weak capacitances count against a hundredth of the strong ones, so their factor may leave out less.
  electric_matrix_.update(std::max(truncation_ / 6, 0.03 * std::min(settings_.tolerance, default_tolerance)),
                          execution_);
  const MatrixXd at_cuts = on_global(cuts_), penalties = on_global(penalties_);
  of_leads_ = {joined(at_cuts, penalties),
               joined(on_global(electric_leads_.loads()) + product(at_cuts, electric_leads_.between()) / 2,
                      penalties / 2)};
  const std::size_t solenoidal = electric_.unknowns().size();
  electric_matrix_.add_products(of_leads_[0].topRows(as_count(solenoidal)),
                                of_leads_[1].topRows(as_count(solenoidal)), execution_.threads);
  const std::vector<FieldMatrix::Field> rows = global_rows();
  const std::span<const FieldMatrix::Field> rest = std::span(rows).subspan(solenoidal);
  products_ = {FieldMatrix::Product(electric_.matrix(), std::span(rows).first(solenoidal), rest),
               FieldMatrix::Product(electric_.matrix(), rest, rows)};
  electric_energies_ = electric_.enrichment_energies(execution_);
  if (!settings_.electric_only) {
    magnetic_leads_.update(space_, execution_);
    for (Count k = 0; const Course& course : assembly_.courses)
      ports_.col(as_count(course.node)) -= magnetic_leads_.loads().col(k++);
    magnetic_.update(execution_);
    magnetic_matrix_.update(truncation_, execution_);
    magnetic_energies_ = magnetic_.enrichment_energies(execution_);
    lower_energies_of_wires();
  }
  prepare_constraints();
}

/// An enrichment function on one edge of a film has far more energy alone than together with its opposite on
/// the wire's other edge. The two hold ∫ (dΦ/dx)²/L′ dx, where L′ is at most about lk/width + 2 mu0, and each
/// counts half.
void FieldProblem::lower_energies_of_wires() {
  const std::vector<Sheet> sheets = settings_.sheets();
  for (std::size_t k = 0; k < magnetic_energies_.size(); ++k) {
    const Term& term = space_.divergent().enrichments[k][0];
    const CellLayer& layer = space_.layers()[term.cell];
    if (!layer.is_edge) continue;
    const double per_length = sheets[layer.face].magnetic.lk / mesh_.cells[layer.cell].metal_width + 2 * mu0;
    const double of_pair =
        4 / (layer.shape.edge.arc_length() * static_cast<double>(2 * term.field.i - 1) * per_length);
    // At a bend or a pin the current is singular, so the gains fall only as a power of the degree i, and all
    // the higher degrees together gain up to 2i times as much as this one.
    magnetic_energies_[k] =
        std::min(magnetic_.own_energy(term), of_pair / 2) / static_cast<double>(2 * term.field.i);
  }
}

MatrixXd FieldProblem::voltage_of(const Voltage& voltage, const MatrixXd& local) const {
  return inner_sparse(std::array{functional_of(space_, voltage)}, local);
}

MatrixXd FieldProblem::nodes_of_leads() const {
  MatrixXd incidence = MatrixXd::Zero(ports_.cols(), std::ssize(assembly_.courses));
  for (Count k = 0; const Course& course : assembly_.courses) incidence(as_count(course.node), k++) = 1;
  return incidence;
}

MatrixXd FieldProblem::lead_inductances() const {
  MatrixXd between_leads = -magnetic_leads_.between();
  for (const PlateTies& ties : ties_) between_leads += ties.lead_inductances();
  return in_basis(between_leads, nodes_of_leads().transpose());
}

MatrixXd FieldProblem::lower_solved(MatrixXd x, unsigned threads) const {
  x.topRows(tie_scales_.size()).array().colwise() *= tie_scales_.array();
  x.bottomRows(as_count(magnetic_matrix_.size())) =
      magnetic_matrix_.lower_solved(x.bottomRows(as_count(magnetic_matrix_.size())), threads);
  return x;
}

MatrixXd FieldProblem::upper_solved(MatrixXd x, unsigned threads) const {
  x.topRows(tie_scales_.size()).array().colwise() *= tie_scales_.array();
  x.bottomRows(as_count(magnetic_matrix_.size())) =
      magnetic_matrix_.upper_solved(x.bottomRows(as_count(magnetic_matrix_.size())), threads);
  return x;
}

MatrixXd FieldProblem::as_global(const MatrixXd& solenoidal, const MatrixXd& divergent) const {
  const Count first = std::ssize(electric_.unknowns()), last = std::ssize(space_.divergent().unknowns);
  MatrixXd global = MatrixXd::Zero(global_size(), std::max(solenoidal.cols(), divergent.cols()));
  if (solenoidal.rows() > 0) global.topRows(first) = solenoidal;
  for (Count k = 0; k < divergent.cols() && last > 0; ++k) {
    global.col(k).tail(last) = divergent.col(k).tail(last);
    space_.set_link_fluxes(global.col(k).tail(last).data(), global.col(k).data() + first);
  }
  return global;
}

MatrixXd FieldProblem::spread(const MatrixXd& solenoidal, const MatrixXd& divergent) const {
  const MatrixXd global = as_global(solenoidal, divergent);
  MatrixXd local = MatrixXd::Zero(as_count(space_.local_size()), global.cols());
  for (Count k = 0; k < local.cols(); ++k)
    for (const auto& [own, row, weight] : terms_) local(own, k) += weight * global(row, k);
  return local;
}

MatrixXd FieldProblem::on_global(const MatrixXd& loads) const {
  MatrixXd global = MatrixXd::Zero(global_size(), loads.cols());
  for (Count k = 0; k < loads.cols(); ++k)
    for (const auto& [own, row, weight] : terms_) global(row, k) += weight * loads(own, k);
  return global;
}

MatrixXd FieldProblem::on_global(std::span<const SparseFunctional> functionals) const {
  MatrixXd global = MatrixXd::Zero(global_size(), std::ssize(functionals));
  for (Count k = 0; k < global.cols(); ++k)
    for (const auto& [own, value] : functionals.begin()[k])
      for (auto term = std::ranges::lower_bound(terms_, std::tuple(own, Count{0}, -infinity));
           term != terms_.end() && std::get<0>(*term) == own; ++term)
        global(std::get<1>(*term), k) += std::get<2>(*term) * value;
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

MatrixXd FieldProblem::on_divergent(const MatrixXd& loads) const { return divergent_part(on_global(loads)); }

MatrixXd FieldProblem::global_load(const LaneMap& block, Count first_row, Count first_column,
                                   const MatrixXd& amplitudes, unsigned threads) const {
  const Count rows = of_leads_[0].rows() - first_row;
  MatrixXd loads = in_lanes(amplitudes, rows, block, threads);
  for (std::size_t k = 0; k < 2 && of_leads_[k].cols() > 0; ++k)
    loads += product(of_leads_[k].bottomRows(rows),
                     inner(of_leads_[1 - k].middleRows(first_column, amplitudes.rows()), amplitudes));
  return loads;
}

MatrixXd FieldProblem::applied(const EnergyOperator& energy, const LeadEnergy& leads, MatrixXd local) const {
  const MatrixXd voltages = inner_sparse(cuts_, local), offsets = inner_sparse(penalties_, local),
                 charges = inner(leads.loads(), local) + product(leads.between(), voltages);
  MatrixXd loads = energy.apply(std::move(local), execution_);
  if (cuts_.empty()) return loads;
  add_sparse(cuts_, charges, loads);
  subtract_product(loads, leads.loads(), -voltages, execution_.threads);
  if (&energy == &electric_) add_sparse(penalties_, offsets, loads);
  return loads;
}

MatrixXd FieldProblem::electric_load(MatrixXd local) const {
  return applied(electric_, electric_leads_, std::move(local));
}

MatrixXd FieldProblem::magnetic_load(MatrixXd local) const {
  return magnetic_.apply(std::move(local), execution_);
}

MatrixXd FieldProblem::substrate_energies(std::size_t face, const MatrixXd& local) const {
  const ScaledKernel kernel = kernel_set_.substrates[face];
  LeadEnergy leads(assembly_.courses, LeadField::electric, kernel_set_, kernel, settings_.tolerance);
  leads.update(space_, execution_);
  const EnergyOperator energy(EnergyOperator::Kind::electric, kernel, space_, integrals_.interaction);
  MatrixXd energies(local.cols(), local.cols());
  for_each_batch(local.cols(), lane_count, 1, [&](Count first, Count count) {
    energies.middleCols(first, count) = inner(local, applied(energy, leads, local.middleCols(first, count)));
  });
  return energies;
}

std::vector<std::pair<Cavity, MatrixXd>> FieldProblem::cavity_capacitances(const MatrixXd& local,
                                                                           const MatrixXd& z) const {
  MatrixXd unknowns = MatrixXd::Zero(tie_scales_.size(), local.cols());
  unknowns.rightCols(z.cols()) = tie_scales_.asDiagonal() * z.topRows(tie_scales_.size());
  std::vector<std::pair<Cavity, MatrixXd>> added;
  for (Count row = 0; const PlateTies& ties : ties_) {
    added.emplace_back(
        ties.cavity(),
        ties.cavity().capacitance *
            ties.area_correction(space_, local, unknowns.middleRows(row, ties.unknown_count()), execution_));
    row += ties.unknown_count();
  }
  return added;
}

MatrixXd FieldProblem::electric_indicator(const MatrixXd& residuals) const {
  return indicator_of(space_, space_.solenoidal(), electric_energies_, residuals);
}

MatrixXd FieldProblem::magnetic_indicator(MatrixXd residuals, const MatrixXd& z, Count nodes) const {
  // On the unknowns, the residual is all due to the constraints. That gives their currents.
  const Count ties_size = tie_scales_.size();
  const MatrixXd global = on_global(residuals);
  MatrixXd divergent = divergent_part(global);
  divergent.topRows(ties_size) = tie_scales_.cwiseInverse().asDiagonal() * z.topRows(ties_size);
  divergent.topLeftCorner(ties_size, nodes) -= ports_by_ties_on_divergent_.topLeftCorner(ties_size, nodes);
  const MatrixXd overlaps = inner(constraints_on_edges_, global.topRows(constraints_on_edges_.rows())) +
                            inner_sparse(constraints_on_divergent_, divergent);
  const MatrixXd currents = product(constraint_basis_, inner(constraint_basis_, overlaps));
  add_sparse(constraints_, -currents, residuals);
  for (Count row = std::ssize(constraints_); const PlateTies& ties : ties_) {
    ties.for_constraints(space_, execution_, [&](Count first, const MatrixXd& local) {
      residuals -= product(local, currents.middleRows(row + first, local.cols()));
    });
    row += ties.constraint_count();
  }
  return indicator_of(space_, space_.divergent(), magnetic_energies_, residuals);
}

}  // namespace tlsim::layout
