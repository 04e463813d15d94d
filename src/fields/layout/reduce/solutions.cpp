#include "fields/layout/reduce/solutions.hpp"

#include "fields/layout/reduce/krylov.hpp"
#include "fields/layout/solve/refinement.hpp"
#include "fields/layout/thickness/relief.hpp"

namespace tlsim::layout {
namespace {

Table table_of(const Dense& matrix) {
  Table table;
  for (Count row = 0; row < matrix.rows(); ++row) {
    std::vector<double>& values = table.emplace_back();
    for (Count column = 0; column < matrix.cols(); ++column)
      values.push_back((matrix(row, column) + matrix(column, row)) / 2);
  }
  return table;
}

/// [node][loop]: the currents that leave no charge behind.
Dense loops_of(const Dense& elastance) {
  return orthogonalise(elastance, 1e-10 * elastance.diagonal()).dependent;
}

/// In series with a capacitor, an inductance counts against their reactances together.
double with_capacitor(double inductance, double elastance, double omega) {
  return inductance + (elastance > 0 ? elastance / (omega * omega) : 0);
}

/// The worst share that an error in the inductances has in a node's reactance, or in a loop's.
double relative_error(const Dense& error, const FieldProblem::Statics& statics, double omega) {
  const Dense elastance = inner(statics.turns, statics.turns),
              inductance = inner(statics.ports, statics.ports);
  double worst = 0;
  for (Count p = 0; p < error.rows(); ++p)
    if (error(p, p) > 0)
      worst = std::max(worst, error(p, p) / with_capacitor(inductance(p, p), elastance(p, p), omega));
  const Dense loops = loops_of(elastance);
  const Dense missed = inner(loops, product(error, loops)), whole = inner(loops, product(inductance, loops));
  for (Count k = 0; k < loops.cols(); ++k)
    if (whole(k, k) > 0) worst = std::max(worst, missed(k, k) / whole(k, k));
  return worst;
}

/// Of m_x or of div m, in the two gaps of a line along the x axis.
double spacing_of_centroids(const Mesh& mesh, const Space& space, const Dense& local, Energy::Kind kind) {
  double total = 0, moment = 0;
  for (std::size_t cell = 0; cell < mesh.cells.size(); ++cell) {
    const CellBasis& basis = space.bases()[cell];
    const double edge = mesh.cells[cell].shape.edge.middle.imag(),
                 axis = mesh.cells[cell].shape.axis.middle.imag();
    const bool is_electric = kind == Energy::Kind::electric;
    for (std::size_t k = 0; k < (is_electric ? basis.size() : basis.divergent_count()); ++k) {
      const double* series = is_electric ? basis.currents(k) : basis.divergences(k);
      const double amplitude =
          local(as_count(space.offset(cell) + (is_electric ? 0 : basis.first_divergent()) + k), 0);
      total += amplitude * std::copysign(1.0, edge) * series[0];
      // y = edge + t² (axis − edge), and ∫ t² P_b(2t − 1) dt = 1/3, 1/6, 1/30
      moment +=
          amplitude * (edge * series[0] + (axis - edge) * (series[0] / 3 + series[1] / 6 + series[2] / 30));
    }
  }
  return 2 * moment / total;
}

/// The fields, in this order: a unit charge on each node, a unit current into each node, the band's
/// modes, and the steady currents that enter at one node and leave at others or through a short.
Surpluses surpluses_of(const FieldProblem& problem, const FieldProblem::Statics& statics,
                       const RitzModes& modes, Count resonant, double omega) {
  const Count nodes = statics.ports.cols();
  const Dense elastance = inner(statics.turns, statics.turns);
  const Dense loops = loops_of(elastance);
  const Dense combinations = joined(modes.couplings, Dense::Identity(modes.values.size(), resonant));
  const Dense fields =
      problem.local_field(product(modes.z, combinations), product(modes.solenoidal, combinations));
  const Dense charged = product(statics.loads, statics.turns), electric = problem.electric_load(fields);
  Dense residuals = problem.magnetic_load(fields);
  residuals.leftCols(nodes) += charged - problem.port_loads();
  for (Count k = 0; k < resonant; ++k) residuals.col(nodes + k) -= electric.col(nodes + k) / modes.values[k];
  const Dense magnetic = problem.magnetic_surplus(residuals);
  Surpluses surpluses{.electric = problem.electric_surplus(joined(charged, electric)),
                      .magnetic = joined(Dense::Zero(magnetic.rows(), nodes), magnetic),
                      .goals = {}};

  add_matrix_goals(elastance, Energy::Kind::electric, 0, surpluses.goals);
  const Dense steady = product(modes.couplings, loops);
  add_matrix_goals(inner(steady, steady), Energy::Kind::magnetic, surpluses.magnetic.cols(), surpluses.goals);
  for (Dense* surplus : {&surpluses.electric, &surpluses.magnetic})
    *surplus = joined(*surplus, product(surplus->middleCols(nodes, nodes), loops));
  const double omega2 = omega * omega;
  for (Count p = 0; p < nodes; ++p) {
    const double inductance = modes.couplings.col(p).squaredNorm();
    const double stored =
        modes.couplings.col(p).cwiseAbs2().dot(modes.values);  // the current's electric energy, over ω²
    if (inductance == 0) continue;
    const double scale = with_capacitor(inductance, elastance(p, p), omega);
    surpluses.goals.push_back(
        {nodes + p, nodes + p, std::min(omega2, inductance / stored) / scale, 1 / scale});
  }
  for (Count k = 0; k < resonant; ++k)
    surpluses.goals.push_back({2 * nodes + k, 2 * nodes + k, 1 / modes.values[k], 1});
  return surpluses;
}

}  // namespace

Capacitance capacitance_on(const Chip& chip, const Mesh& mesh, const ProblemSettings& settings,
                           const Execution& execution) {
  Capacitance result;
  std::vector<std::size_t> node_of_row;
  for (const Terminal& terminal : chip.terminals) {
    const auto same = std::ranges::find_if(node_of_row, [&](std::size_t node) {
      return chip.terminals[node].conductor == terminal.conductor &&
             chip.terminals[node].reference == terminal.reference;
    });
    const auto row = static_cast<std::size_t>(same - node_of_row.begin());
    const bool is_shorted = terminal.conductor == terminal.reference;
    if (!is_shorted && row == node_of_row.size()) node_of_row.push_back(result.row_of_node.size());
    result.row_of_node.push_back(is_shorted ? std::nullopt : std::optional(row));
  }
  if (node_of_row.empty()) return result;

  FieldProblem problem(chip, mesh, settings, execution);
  Refiner refiner(problem, settings.tolerance);
  for (bool refined = true; refined;) {
    const FieldProblem::Statics statics = problem.statics();
    Dense turns(statics.turns.rows(), as_count(node_of_row.size()));
    for (std::size_t row = 0; row < node_of_row.size(); ++row)
      turns.col(as_count(row)) = statics.turns.col(as_count(node_of_row[row]));
    const Dense elastance = inner(turns, turns);
    const auto [root, dependent] = orthogonalise(elastance, 1e-10 * elastance.diagonal());
    if (dependent.cols() > 0) {
      Count last = dependent.rows() - 1;
      while (dependent(last, 0) == 0) --last;
      const Terminal& terminal = chip.terminals[node_of_row[static_cast<std::size_t>(last)]];
      refuse("the other terminals fix this one's voltage, so they have no capacitance matrix", terminal.part,
             terminal.at);
    }
    const Dense maxwell = product(root, root.transpose());
    result.maxwell = table_of(maxwell);
    Surpluses surpluses{.electric = problem.electric_surplus(product(statics.loads, product(turns, maxwell))),
                        .magnetic = {},
                        .goals = {}};
    add_matrix_goals(maxwell, Energy::Kind::electric, 0, surpluses.goals);
    refined = refiner.refine(surpluses);
    if (!refined && has_relief(settings.substrate)) {
      const Dense fields = product(statics.fields, product(turns, maxwell));
      const Relief relief = relief_forms(chip, mesh, problem.space(), settings.substrate, settings.sheet(),
                                         fields, {}, execution);
      result.maxwell = table_of(maxwell + relief.forms[Terms::electric]);
      result.accuracy = refiner.accuracy();
      result.accuracy.doubts = relief.doubts;
      return result;
    }
  }
  result.accuracy = refiner.accuracy();
  return result;
}

LineTotals line_totals_on(const Chip& chip, const Mesh& mesh, const ProblemSettings& settings,
                          const Execution& execution) {
  FieldProblem problem(chip, mesh, settings, execution);
  Refiner refiner(problem, settings.tolerance);
  for (LineTotals totals;;) {
    const FieldProblem::Statics statics = problem.statics();
    totals.capacitance = 1 / statics.turns.col(0).squaredNorm();
    totals.electric_spacing =
        spacing_of_centroids(mesh, problem.space(), statics.fields, Energy::Kind::electric);
    Surpluses surpluses{
        .electric = problem.electric_surplus(statics.loads), .magnetic = {}, .goals = {{.electric = 1}}};
    if (!settings.electric_only) {
      const Dense through = statics.ports.col(0) - statics.ports.col(1);
      totals.inductance = through.squaredNorm();
      const Dense driving = problem.port_loads().col(0) - problem.port_loads().col(1);
      const Dense field = problem.local_field(through, {});
      totals.magnetic_spacing = spacing_of_centroids(mesh, problem.space(), field, Energy::Kind::magnetic);
      surpluses.magnetic = problem.magnetic_surplus(problem.magnetic_load(field) - driving);
      surpluses.goals.push_back({.magnetic = 1 / totals.inductance});
    }
    if (!refiner.refine(surpluses)) return totals;
  }
}

Multiport multiport_on(const Chip& chip, const Mesh& mesh, const ProblemSettings& settings,
                       const std::vector<double>& excess_inductances, double highest_frequency,
                       const Execution& execution) {
  const double omega = 2 * pi * highest_frequency, of_reduction = 0.05 * settings.tolerance;
  FieldProblem problem(chip, mesh, settings, execution);
  Refiner refiner(problem, settings.tolerance - 2 * of_reduction);
  FieldProblem::Statics statics;
  RitzModes ritz;
  FosterModes foster;
  double of_passivity = 0;
  Dense guesses(0, 0);
  for (bool refined = true; refined;) {
    statics = problem.statics();
    // New unknowns leave the old ones' z as it was.
    Dense padded = Dense::Zero(problem.divergent_size(), guesses.cols());
    padded.topRows(guesses.rows()) = guesses;
    ritz = ritz_modes(problem, statics.ports, padded, omega, of_reduction, execution);
    Count resonant = 0;
    while (resonant < ritz.values.size() && ritz.values[resonant] * omega * omega > 0.9) ++resonant;
    foster = foster_modes(ritz, omega, of_reduction);
    of_passivity = relative_error(take_off_inductances(foster, excess_inductances, omega), statics, omega);
    refiner.set_tolerance(settings.tolerance - 2 * of_reduction -
                          std::min(of_passivity, 0.6 * settings.tolerance));
    refined = refiner.refine(surpluses_of(problem, statics, ritz, resonant, omega));
    const Count nodes = statics.ports.cols();
    guesses = ritz.z.leftCols(std::min(ritz.z.cols(), block_size(nodes + resonant + 2) - nodes));
  }

  Multiport result;
  result.accuracy = refiner.accuracy();
  result.accuracy.error += ritz.error + of_reduction + of_passivity;
  result.accuracy.converged = result.accuracy.error <= settings.tolerance;
  result.series_inductance = table_of(foster.inductance);
  result.highest_frequency = highest_frequency;
  // Each mode is scaled so that its u is of the order of the nodes' voltages.
  constexpr double usual_impedance = 50;  // Ω
  Dense fields = joined(statics.fields, problem.local_field(product(ritz.z, foster.combinations),
                                                            product(ritz.solenoidal, foster.combinations)));
  const auto add_mode = [&](const Column& couplings, double value, double scale,
                            std::optional<double> inductance) {
    fields.col(as_count(result.modes.size())) /= scale;
    Multiport::Mode& mode =
        result.modes.emplace_back(Multiport::Mode{value / (scale * scale), inductance, {}});
    for (const double coupling : couplings) mode.turns.push_back(coupling / scale);
  };
  for (Count k = 0; k < statics.turns.rows(); ++k)
    add_mode(statics.turns.row(k), 1, statics.turns.row(k).cwiseAbs().maxCoeff(), {});
  for (Count k = 0; k < foster.values.size(); ++k) {
    const double inductance = usual_impedance * std::sqrt(foster.values[k]);
    add_mode(foster.couplings.row(k), foster.values[k], std::sqrt(inductance), inductance);
  }

  const double eps_r = isotropic(settings.substrate).eps_r;
  Dense in_all = Dense::Zero(fields.cols(), fields.cols());
  for (Count k = 0; k < fields.cols(); ++k)
    in_all(k, k) = result.modes[static_cast<std::size_t>(k)].capacitance;
  Dense in_substrate = settings.substrate.h || settings.substrate.lid
                           ? inner(fields, problem.substrate_load(fields))
                           : in_all * (eps_r / (1 + eps_r));
  if (has_relief(settings.substrate)) {
    const Sheet sheet = settings.sheet();
    // The flux of a unit current in each terminal, less what the modes carry, and then in each inductor.
    const Dense rest = ritz.couplings - product(foster.combinations, foster.couplings);
    Dense fluxes = joined(problem.local_field(product(ritz.z, rest), product(ritz.solenoidal, rest)),
                          fields.rightCols(foster.values.size()));
    for (Count k = rest.cols(); const Multiport::Mode& mode : result.modes)
      if (mode.inductance) fluxes.col(k++) *= *mode.inductance;
    Relief relief =
        relief_forms(chip, mesh, problem.space(), settings.substrate, sheet, fields, fluxes, execution);
    for (std::size_t p = 0; p < chip.terminals.size(); ++p)
      if (const auto& cut = chip.terminals[p].cut)
        take_off_spurious_flux(settings.substrate, sheet, *cut, excess_inductances[p], as_count(p),
                               relief.forms);
    result.accuracy.doubts = relief.doubts;
    add_layers_under_plates(sheet, in_all, in_substrate, 1, relief.forms);
    in_substrate += relief.forms[Terms::substrate];
    result.added_capacitance = table_of(relief.forms[Terms::electric]);
    result.added_inductance = table_of(relief.forms[Terms::magnetic]);
    for (std::size_t k = 0; k < surface_count; ++k)
      result.surface_capacitances[k] = table_of(relief.forms[Terms::first_surface + k]);
    if (settings.substrate.rho) result.resistance = table_of(relief.forms[Terms::resistance]);
    for (const double frequency : eddy_frequencies(settings.substrate))
      result.eddies.push_back({frequency, table_of(relief.forms[Terms::first_eddy + result.eddies.size()])});
    result.lowest = relief.lowest;
  }
  result.substrate_capacitance = table_of(in_substrate);

  // A mode with a net ∫ m dA sends a wave between the ground plane and a metal back or lid.
  const Column in_plates = problem.plate_capacitances(fields);
  result.quasi_static_limit = infinity;
  for (std::size_t k = 0; k < result.modes.size(); ++k)
    if (const auto& [capacitance, inductance, turns] = result.modes[k];
        inductance && in_plates[as_count(k)] > default_tolerance * capacitance)
      result.quasi_static_limit =
          std::min(result.quasi_static_limit, 0.9 / (2 * pi * std::sqrt(*inductance * capacitance)));
  result.field = gap_field(mesh, problem.space(), std::move(fields));
  return result;
}

}  // namespace tlsim::layout
