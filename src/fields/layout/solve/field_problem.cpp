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

/// The cells of a film get about twice the fields, so fewer of them make a dense block.
std::size_t largest_leaf(const Space& space) { return space.area_layers() < space.layers().size() ? 10 : 16; }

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

FieldProblem::Integrals::Integrals(const Space& space, std::size_t layers, std::vector<GreenMatrix> greens,
                                   const ProblemSettings& settings, const Execution& execution)
    : by_face(clusters_of(space.layers().first(layers), space.equal_parts(), largest_leaf(space), true)),
      interaction(space.layers().first(layers), by_face, std::move(greens),
                  std::min(settings.tolerance, default_tolerance) / settings.precision, settings.with_boxes,
                  execution) {
  clusters = settings.facing
                 ? clusters_of(space.layers().first(layers), space.equal_parts(), largest_leaf(space), false)
                 : by_face;
}

FieldProblem::FieldProblem(const Assembly& assembly, const AssemblyMesh& mesh,
                           const ProblemSettings& settings, const Execution& execution)
    : assembly_(assembly),
      mesh_(mesh),
      execution_(execution),
      settings_(settings),
      truncation_(0.2 * std::sqrt(std::min(settings.tolerance, default_tolerance))),
      crossings_(crossings_of(assembly, mesh, films_in(settings), execution.threads)),
      kernel_set_(energy_kernels(settings.sheets(), scales_of(assembly, mesh, crossings_), settings.tolerance,
                                 settings.electric_only)),
      space_(mesh, !settings.electric_only, films_in(settings), execution,
             0.01 * std::min(settings.tolerance, default_tolerance) / settings.precision),
      integrals_(space_, space_.area_layers(), kernel_set_.greens, settings, execution),
      of_film_(kernel_set_.film
                   ? std::optional<Integrals>(std::in_place, space_, space_.layers().size(),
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
  const std::size_t per_layer = settings.electric_only ? 10'000 : 30'000, per_pair = 200;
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

void FieldProblem::drop_matrices() {
  products_ = {};
  electric_.drop_matrix();
  magnetic_.drop_matrix();
  flux_constraints_ = {};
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

std::vector<FieldMatrix::Field> FieldProblem::global_rows() const {
  std::vector<FieldMatrix::Field> rows = FieldMatrix::fields_of(indices_below(electric_.unknowns().size()));
  for (std::size_t k = 0; std::ssize(rows) < global_size(); ++k) rows.push_back({1, k});
  return rows;
}

void FieldProblem::update() {
  // Their memory serves what grows.
  flux_constraints_ = {};
  products_ = {};
  const std::vector<Orders> orders = mapped(space_.bases(), &CellBasis::orders);
  integrals_.interaction.set_orders(orders, orders, execution_);
  if (of_film_)
    of_film_->interaction.set_orders(orders, mapped(space_.bases(), &CellBasis::orders_of_divergence),
                                     execution_);
  const auto [a, b] = update_leads();
  update_ports();
  electric_.update(execution_, [this, sheets = settings_.sheets()](const GlobalField& field) {
    return is_quiet(field, sheets);
  });
  // Weak capacitances count against a hundredth of the strong ones, so their factor may leave out less.
  electric_matrix_.update(std::max(truncation_ / 6, 0.03 * std::min(settings_.tolerance, default_tolerance)),
                          execution_);
  const std::size_t solenoidal = electric_.unknowns().size();
  electric_matrix_.add_products(a.topRows(as_count(solenoidal)), b.topRows(as_count(solenoidal)),
                                execution_.threads);
  const std::vector<FieldMatrix::Field> rows = global_rows();
  const std::span<const FieldMatrix::Field> rest = std::span(rows).subspan(solenoidal);
  products_ = {FieldMatrix::Product(electric_.matrix(), std::span(rows).first(solenoidal), rest),
               FieldMatrix::Product(electric_.matrix(), rest, rows)};
  electric_energies_ = electric_.enrichment_energies(execution_);
  if (!settings_.electric_only) {
    magnetic_.update(execution_);
    magnetic_matrix_.update(truncation_, execution_);
    magnetic_energies_ = magnetic_.enrichment_energies(execution_);
    lower_energies_of_wires();
  }
  prepare_constraints();
}

std::array<MatrixXd, 2> FieldProblem::update_leads() {
  at_cuts_ = mapped(assembly_.courses, [&](const Course& course) {
    return functional_of(space_, crossings_.ports[course.node]);
  });
  for (const Lead& lead : electric_leads_.leads()) {
    constexpr double stiffness = 1e4;  // against the field's own, which is about C′/s
    const double scale =
        std::sqrt(stiffness * kernel_set_.electric.factor * lead.energy_per_length() / lead.course().s);
    for (const std::size_t side : {0U, 1U})
      at_cuts_.push_back(offset_from_lead(
          space_, std::span(crossings_.ports[lead.course().node]).subspan(2 * side, 2), lead, scale));
  }
  MatrixXd a = on_global(at_cuts_), b;
  lead_loads_ = lead_loads(electric_leads_, b);
  b = joined(b, a.rightCols(2 * lead_loads_.cols()) / 2);
  of_leads_ = {as_rows(a), as_rows(b)};
  return {std::move(a), std::move(b)};
}

MatrixXf FieldProblem::lead_loads(LeadEnergy& leads, MatrixXd& global) const {
  MatrixXd loads = leads.loads_on(space_, execution_);
  add_sparse(std::span(at_cuts_).first(leads.leads().size()), leads.between() / 2, loads);
  global = on_global(loads);
  return loads.cast<float>();
}

void FieldProblem::update_ports() {
  ports_ = {};
  MatrixXd ports =
      dense_of(mapped(crossings_.ports, [&](const Voltage& port) { return functional_of(space_, port); }),
               space_.local_size());
  if (!settings_.electric_only)
    subtract_product(ports, magnetic_leads_.loads_on(space_, execution_), nodes_of_leads().transpose(),
                     execution_.threads);
  ports_on_edges_ = on_edges(ports);
  ports_on_divergent_ = on_divergent(ports);
  ports_ = ports.cast<float>();
}

/// A flux with neither a sum nor a first moment along its cell, or with no sum across it, meets only the
/// curvature of the current there. With k for the wavenumber of a line on the narrower metal beside its gap,
/// its electric energy is thus a share of about (k length)²/500 or (k width)²/20 at most. It is quiet if that
/// is under a fiftieth of the tolerance.
bool FieldProblem::is_quiet(const GlobalField& field, std::span<const Sheet> sheets) const {
  const auto [layer, local, weight] = field[0];
  // Between plates the kernel reaches far, and its energy is corrected with the whole field.
  if (!kernel_set_.cavities.empty() || local.kind == LocalField::Kind::flux || (local.j <= 1 && local.i <= 2))
    return false;
  const Cell& cell = mesh_.cells[space_.layers()[layer].cell];
  const Sheet& sheet = sheets[cell.face];
  const double width = std::max(cell.shape.width_at(-1), cell.shape.width_at(1));
  const double wire =
      std::min(cell.metal_width, cell.twin == none ? width : mesh_.cells[cell.twin].metal_width);
  const double capacitance = eps0 * (1 + IsotropicEquivalent(sheet.electric).eps_r),
               inductance = mu0 / 2 + sheet.magnetic.lk / wire;
  const double length = std::max(cell.shape.edge.arc_length(), cell.shape.axis.arc_length());
  const double reach = local.j > 1 ? width * width / 20 : length * length / 500;
  return std::pow(settings_.highest_omega, 2) * inductance * 2 * capacitance * reach <
         std::min(settings_.tolerance, default_tolerance) / 50;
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
    const double of_pair = 4 / (layer.shape.edge.arc_length() * (2 * term.field.i - 1) * per_length);
    // At a bend or a pin the current is singular, so the gains fall only as a power of the degree i, and all
    // the higher degrees together gain up to 2i times as much as this one.
    magnetic_energies_[k] = std::min(magnetic_.own_energy(term), of_pair / 2) / (2 * term.field.i);
  }
}

MatrixXd FieldProblem::voltage_of(const Voltage& voltage, const MatrixXd& local) const {
  return inner_sparse(std::array{functional_of(space_, voltage)}, local);
}

MatrixXd FieldProblem::nodes_of_leads() const {
  MatrixXd incidence = MatrixXd::Zero(std::ssize(crossings_.ports), std::ssize(assembly_.courses));
  for (Count k = 0; const Course& course : assembly_.courses) incidence(as_count(course.node), k++) = 1;
  return incidence;
}

MatrixXd FieldProblem::lead_inductances() const {
  MatrixXd between_leads = -magnetic_leads_.between();
  for (const PlateTies& ties : ties_) between_leads += ties.lead_inductances();
  return in_basis(between_leads, nodes_of_leads().transpose());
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

}  // namespace tlsim::layout
