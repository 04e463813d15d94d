#include "fields/layout/reduce/solutions.hpp"

#include <utility>
#include "fields/layout/reduce/decks.hpp"
#include "fields/layout/reduce/energy_sampling.hpp"
#include "fields/layout/reduce/krylov.hpp"
#include "fields/layout/reduce/probes.hpp"
#include "fields/layout/solve/refinement.hpp"
#include "fields/layout/solve/right_hand_sides.hpp"
#include "fields/layout/thickness/correction.hpp"

namespace tlsim::layout {
namespace {

Table table_of(const MatrixXd& matrix) {
  Table table;
  for (Count row = 0; row < matrix.rows(); ++row) {
    std::vector<double>& values = table.emplace_back();
    for (Count column = 0; column < matrix.cols(); ++column)
      values.push_back((matrix(row, column) + matrix(column, row)) / 2);
  }
  return table;
}

/// [node][loop]: the currents that leave no charge behind.
MatrixXd loops_of(const MatrixXd& elastance) {
  return orthogonalise(elastance, 1e-10 * elastance.diagonal()).dependent;
}

/// In series with a capacitor, an inductance counts against their reactances together.
double with_capacitor(double inductance, double elastance, double omega) {
  return inductance + (elastance > 0 ? elastance / (omega * omega) : 0);
}

/// Rounding may leave a matrix of inductances with a negative eigenvalue, which would make the model active.
MatrixXd without_negative_part(const MatrixXd& symmetric) {
  const auto [values, vectors] = symmetric_eigensystem(symmetric);
  const MatrixXd root = values.cwiseMax(0.0).cwiseSqrt().asDiagonal() * vectors.transpose();
  return inner(root, root);
}

/// The fields, in this order: a unit charge on each of so many nodes, a unit current into each, and `count`
/// probes from `first` on. The modes in those probes have their quantities of interest.
ErrorIndicators indicators_of(const FieldProblem& problem, const FieldProblem::Statics& statics,
                              const RitzModes& modes, const Probes& probes, Count nodes, Count first,
                              Count count, unsigned threads) {
  // A current's residual is K m + C m − V, with the electric field of its node's charge, and so takes that
  // one's place at first. A mode's residual is K m − ω² C m.
  const Count resonant = probes.members.rows(), columns = 2 * nodes + count;
  MatrixXd for_k = MatrixXd::Zero(modes.values.size(), columns), for_c = for_k;
  for_k.leftCols(nodes) = for_c.middleCols(nodes, nodes) = modes.couplings.leftCols(nodes);
  for_k.topRightCorner(resonant, count) = probes.members.middleCols(first, count);
  for_c.topRightCorner(resonant, count) =
      probes.members.middleCols(first, count).array().colwise() / -modes.values.head(resonant).array();
  Fields electric = modes.times(for_c, threads);
  MatrixXd z = product(modes.z, for_k, threads);
  electric.solenoidal.leftCols(nodes) = product(statics.fields, statics.turns.leftCols(nodes));
  MatrixXd currents = MatrixXd::Zero(statics.ports.cols(), columns);
  currents.topLeftCorner(nodes, nodes).setIdentity();
  ErrorIndicators indicators{problem.indicators(std::move(electric), z, currents)};
  indicators.magnetic.middleCols(nodes, nodes) = indicators.magnetic.leftCols(nodes);
  indicators.magnetic.leftCols(nodes).setZero();
  for (Count k = 0; k < count; ++k)
    for (Count mode = 0; mode < resonant; ++mode) {
      if (probes.members(mode, first + k) == 0) continue;
      QuantityOfInterest& quantity = indicators.quantities.emplace_back(
          QuantityOfInterest{2 * nodes + k, 2 * nodes + k, modes.values[mode], 1});
      for (const std::vector<std::size_t>& owners : probes.owners)
        quantity.patches.push_back(as_count(owners[static_cast<std::size_t>(first + k)]) == mode);
    }
  return indicators;
}

/// Those of all nodes and of the first probes. After them come the steady currents that enter at one node and
/// leave at others or through a short.
ErrorIndicators indicators_with_nodes(const FieldProblem& problem, const FieldProblem::Statics& statics,
                                      const RitzModes& modes, const Probes& probes, Count count, double omega,
                                      unsigned threads) {
  const Count nodes = statics.ports.cols();
  const MatrixXd elastance = inner(statics.turns, statics.turns);
  const MatrixXd loops = loops_of(elastance);
  ErrorIndicators indicators = indicators_of(problem, statics, modes, probes, nodes, 0, count, threads);
  const std::vector<QuantityOfInterest> of_modes = std::exchange(indicators.quantities, {});
  add_matrix_quantities(elastance, EnergyOperator::Kind::electric, 0, indicators.quantities);
  const MatrixXd steady = product(modes.couplings, loops);
  add_matrix_quantities(inner(steady, steady), EnergyOperator::Kind::magnetic, indicators.magnetic.cols(),
                        indicators.quantities);
  for (MatrixXf* indicator : {&indicators.electric, &indicators.magnetic}) {
    indicator->conservativeResize(Eigen::NoChange, indicator->cols() + loops.cols());
    indicator->rightCols(loops.cols()) =
        indicator->middleCols(nodes, nodes).lazyProduct(MatrixXf(loops.cast<float>()));
  }
  const double omega2 = omega * omega;
  for (Count p = 0; p < nodes; ++p) {
    const double inductance = modes.couplings.col(p).squaredNorm();
    const double stored =
        modes.couplings.col(p).cwiseAbs2().dot(modes.values);  // the current's electric energy, over ω²
    if (inductance == 0) continue;
    const double scale = with_capacitor(inductance, elastance(p, p), omega);
    indicators.quantities.push_back(
        {nodes + p, nodes + p, std::min(omega2, inductance / stored) / scale, 1 / scale});
  }
  std::ranges::copy(of_modes, std::back_inserter(indicators.quantities));
  return indicators;
}

/// Of each face. Its forms are zero if it is blank, or a mere sheet.
std::vector<ThicknessCorrection> corrections_of(const Assembly& assembly, const AssemblyMesh& mesh,
                                                const Space& space, const ProblemSettings& settings,
                                                const MatrixXd& voltages, const MatrixXd& fluxes,
                                                const Execution& execution) {
  std::vector<ThicknessCorrection> all;
  for (const Sheet& sheet : settings.sheets()) {
    const std::size_t face = all.size();
    const Substrate stack = settings.stack(face);
    if (needs_thickness_correction(stack) && !mesh.faces[face].cells.empty()) {
      all.push_back(thickness_correction(assembly.faces[face], mesh.faces[face],
                                         {space, mesh.first_cell(face)}, stack, sheet, voltages, fluxes,
                                         execution));
      continue;
    }
    Forms& forms = all.emplace_back().forms;
    for (std::size_t term = 0; term < term_count(stack); ++term) {
      const Count size = (Terms::is_of_fluxes(term) ? fluxes : voltages).cols();
      forms.emplace_back(MatrixXd::Zero(size, size));
    }
  }
  return all;
}

/// Of all bridges together, if any has a deck.
std::optional<DeckTerms> terms_of_decks(const Assembly& assembly, const AssemblyMesh& mesh,
                                        const FieldProblem& problem, const ProblemSettings& settings,
                                        const MatrixXd& voltages, const MatrixXd& fluxes,
                                        const Execution& execution) {
  std::optional<DeckTerms> sum;
  for (const Chip& chip : assembly.faces) {
    const std::size_t face = chip.face();
    const Substrate stack = settings.sheets()[face].magnetic;
    std::vector<std::optional<DeckTerms>> each(chip.bridges.size());
    parallel_for(each.size(), execution.threads, [&](std::size_t k, unsigned /*worker*/) {
      const PlacedBridge& bridge = chip.bridges[k];
      if (!bridge.deck) return;
      execution.advance(0);
      const Voltage own = mesh.renumbered(static_voltage_of(bridge.conductor, chip, mesh.faces[face]), face);
      each[k] = deck_terms(bridge, face, stack, problem.space(), voltages, problem.voltage_of(own, voltages),
                           fluxes);
    });
    for (const std::optional<DeckTerms>& terms : each)
      if (terms)
        sum = sum ? DeckTerms{sum->capacitance + terms->capacitance, sum->inductance + terms->inductance}
                  : terms;
  }
  return sum;
}

/// Adds what the ties, decks, thick metal and loss add to a multiport.
void add_terms(Multiport& result, const Assembly& assembly, const AssemblyMesh& mesh,
               const FieldProblem& problem, const ProblemSettings& settings, const Fields& of_voltages,
               const Fields& of_currents, const Execution& execution) {
  using Kind = Multiport::Term::Kind;
  const auto add_term = [&](Kind kind, const MatrixXd& matrix, std::size_t face,
                            LossCause cause = LossCause::metal, double frequency = 0) {
    result.terms.push_back({kind, table_of(matrix), cause, frequency, face});
  };
  const Count count = of_voltages.count();
  MatrixXd in_air = MatrixXd::Zero(count, count);
  for (Count k = 0; k < count; ++k) in_air(k, k) = result.modes[static_cast<std::size_t>(k)].capacitance;
  const std::vector<Sheet> sheets = settings.sheets();
  const bool is_layered = sheets[0].electric.h || sheets[0].electric.lid;
  const double eps_r = IsotropicEquivalent(settings.substrate).eps_r;
  const bool needs_fluxes = std::ranges::any_of(assembly.faces, [&](const Chip& chip) {
    return needs_thickness_correction(settings.stack(chip.face())) ||
           std::ranges::any_of(chip.bridges,
                               [](const PlacedBridge& bridge) { return bridge.deck.has_value(); });
  });
  if (!is_layered && !needs_fluxes)
    return add_term(Kind::dielectric, in_air * (eps_r / (1 + eps_r)), 0, LossCause::substrate);
  const MatrixXd fields = all_local(problem, of_voltages, execution),
                 fluxes = needs_fluxes ? all_local(problem, of_currents, execution) : MatrixXd();
  std::vector<MatrixXd> in_substrates(sheets.size());
  for (std::size_t face = 0; face < sheets.size(); ++face) {
    in_substrates[face] =
        is_layered ? problem.substrate_energies(face, of_voltages) : in_air * (eps_r / (1 + eps_r));
    in_air -= in_substrates[face];
  }
  for (const auto& [cavity, added] : problem.cavity_capacitances(fields, of_voltages.z)) {
    add_term(Kind::capacitance, added, 0);
    (cavity.back ? in_substrates[*cavity.back] : in_air) += added;
  }
  if (const auto decks = terms_of_decks(assembly, mesh, problem, settings, fields, fluxes, execution)) {
    add_term(Kind::capacitance, decks->capacitance, 0);
    add_term(Kind::inductance, decks->inductance, 0);
  }
  std::vector<ThicknessCorrection> corrections =
      corrections_of(assembly, mesh, problem.space(), settings, fields, fluxes, execution);
  for (std::size_t face = 0; face < sheets.size(); ++face) {
    const Substrate stack = settings.stack(face);
    auto& [forms, diagnostics, lowest] = corrections[face];
    if (needs_thickness_correction(stack)) {
      std::ranges::copy(diagnostics, std::back_inserter(result.accuracy.diagnostics));
      add_layers_under_plates(sheets[face], in_air + in_substrates[face], in_substrates[face], 1, forms);
      if (sheets.size() > 1)
        forms[Terms::first_surface] += sheets[face].ma_share * corrections[1 - face].forms[Terms::plate];
      add_term(Kind::capacitance, forms[Terms::electric], face);
      add_term(Kind::inductance, forms[Terms::magnetic], face);
      for (std::size_t k = 0; k < surface_count; ++k)
        if (*surfaces_of(stack)[k])
          add_term(Kind::dielectric, forms[Terms::first_surface + k], face, surface_causes[k]);
      if (stack.rho) add_term(Kind::resistance, forms[Terms::resistance], face);
      for (std::size_t k = Terms::first_eddy; const double frequency : eddy_frequencies(stack))
        add_term(Kind::eddy, forms[k++], face, LossCause::metal, frequency);
      result.lowest = lowest;
    }
    add_term(Kind::dielectric, in_substrates[face] + forms[Terms::substrate], face, LossCause::substrate);
  }
}

}  // namespace

Capacitance capacitance_on(const Assembly& assembly, const AssemblyMesh& mesh,
                           const ProblemSettings& settings, const Execution& execution) {
  Capacitance result;
  std::vector<std::size_t> node_of_row;
  const std::vector<Assembly::Terminal> terminals = assembly.terminals();
  for (const Assembly::Terminal& terminal : terminals) {
    const auto same = std::ranges::find_if(node_of_row, [&](std::size_t node) {
      return terminals[node].net == terminal.net && terminals[node].reference == terminal.reference;
    });
    const auto row = static_cast<std::size_t>(same - node_of_row.begin());
    const bool is_shorted = terminal.net == terminal.reference;
    if (!is_shorted && row == node_of_row.size()) node_of_row.push_back(result.row_of_node.size());
    result.row_of_node.push_back(is_shorted ? std::nullopt : std::optional(row));
  }
  if (node_of_row.empty()) return result;

  FieldProblem problem(assembly, mesh, settings, execution);
  const double of_reduction = 0.05 * settings.tolerance;
  Refiner refiner(problem, settings.tolerance - (problem.has_exact_factors() ? 0 : of_reduction));
  for (;;) {
    FieldProblem::Statics statics = problem.statics();
    RitzModes no_modes;
    const double of_factors = project_exactly(problem, statics, no_modes, 0, execution);
    if (of_factors > of_reduction && problem.sharpen()) continue;
    MatrixXd turns(statics.turns.rows(), as_count(node_of_row.size()));
    for (std::size_t row = 0; row < node_of_row.size(); ++row)
      turns.col(as_count(row)) = statics.turns.col(as_count(node_of_row[row]));
    const MatrixXd elastance = inner(turns, turns);
    const auto [root, dependent] = orthogonalise(elastance, 1e-10 * elastance.diagonal());
    if (dependent.cols() > 0) {
      Count last = dependent.rows() - 1;
      while (dependent(last, 0) == 0) --last;
      const ChipTerminal& terminal = *terminals[node_of_row[static_cast<std::size_t>(last)]].on_chip;
      refuse("the other terminals fix this one's voltage, so they have no capacitance matrix", terminal.part,
             terminal.at);
    }
    MatrixXd maxwell = product(root, root.transpose());
    const Fields of_volts{{}, product(statics.fields, product(turns, maxwell))};
    ErrorIndicators indicators{problem.indicators(of_volts, {}, {})};
    add_matrix_quantities(maxwell, EnergyOperator::Kind::electric, 0, indicators.quantities);
    if (refiner.refine(indicators)) continue;
    result.accuracy = refiner.accuracy();
    const MatrixXd fields = all_local(problem, of_volts, execution);
    result.accuracy.error += of_factors;
    result.accuracy.converged = result.accuracy.error <= settings.tolerance;
    for (const ThicknessCorrection& correction :
         corrections_of(assembly, mesh, problem.space(), settings, fields, {}, execution)) {
      maxwell += correction.forms[Terms::electric];
      std::ranges::copy(correction.diagnostics, std::back_inserter(result.accuracy.diagnostics));
    }
    if (const auto decks = terms_of_decks(assembly, mesh, problem, settings, fields, {}, execution))
      maxwell += decks->capacitance;
    result.maxwell = table_of(maxwell);
    return result;
  }
}

Multiport multiport_on(const Assembly& assembly, const AssemblyMesh& mesh, const ProblemSettings& settings,
                       double highest_frequency, const Execution& execution) {
  const double omega = 2 * pi * highest_frequency, of_reduction = 0.05 * settings.tolerance;
  FieldProblem problem(assembly, mesh, settings, execution);
  Refiner refiner(problem, settings.tolerance - 2 * of_reduction);
  FieldProblem::Statics statics;
  RitzModes ritz;
  for (Count resonant = 0;;) {
    statics = problem.statics();
    const Count nodes = statics.ports.cols(), lanes = Floats::count;
    // New unknowns leave the old ones' z as it was.
    ritz.solenoidal = {};
    ritz.z.conservativeResizeLike(MatrixXd::Zero(
        problem.divergent_size(), std::min(ritz.z.cols(), block_size(nodes + resonant + 2) - nodes)));
    ritz = ritz_modes(problem, statics.ports, std::move(ritz.z), omega, 0.6 * of_reduction, execution);
    resonant = (ritz.values.array() * omega * omega > 0.9).count();
    const Count free = (lanes - 2 * nodes % lanes) % lanes;  // beside the nodes' fields
    // C takes the modes times ω², which is ω more than would give them equal electric energies.
    const Probes probes = probes_for(problem.energies_in_patches(ritz.z.leftCols(resonant)),
                                     ritz.values.head(resonant).cwiseSqrt().cwiseInverse(), free);
    Count done = std::min(free, probes.members.cols());
    const auto further =
        static_cast<std::size_t>(probes.members.rightCols(probes.members.cols() - done).sum());
    const bool refined = refiner.refine(
        indicators_with_nodes(problem, statics, ritz, probes, done, omega, execution.threads), further, [&] {
          const Count count = std::min(lanes, probes.members.cols() - done);
          return indicators_of(problem, statics, ritz, probes, 0, std::exchange(done, done + count), count,
                               execution.threads);
        });
    if (refined) continue;
    const double of_factors = project_exactly(problem, statics, ritz, omega, execution);
    ritz.error += of_factors;
    if (of_factors <= 0.4 * of_reduction || !problem.sharpen()) break;
  }

  problem.drop_matrices();
  const FosterModes foster = foster_modes(ritz, omega, of_reduction);
  Multiport result;
  result.accuracy = refiner.accuracy();
  result.accuracy.error += ritz.error + of_reduction;
  result.accuracy.converged = result.accuracy.error <= settings.tolerance;
  result.series_inductance = table_of(without_negative_part(foster.inductance + problem.lead_inductances()));
  result.highest_frequency = highest_frequency;
  // Each mode is scaled so that its u is of the order of the nodes' voltages.
  constexpr double usual_impedance = 50;  // Ω
  const Count islands = statics.fields.cols();
  Fields voltages{
      joined(MatrixXd::Zero(ritz.z.rows(), islands), product(ritz.z, foster.combinations, execution.threads)),
      joined(statics.fields, product(ritz.solenoidal, foster.combinations, execution.threads))};
  const auto add_mode = [&](const VectorXd& couplings, double value, double scale,
                            std::optional<double> inductance) {
    for (MatrixXd* part : {&voltages.z, &voltages.solenoidal})
      part->col(as_count(result.modes.size())) /= scale;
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

  // The flux of a unit current in each terminal, less what the modes carry, and then in each inductor.
  const MatrixXd rest = ritz.couplings - product(foster.combinations, foster.couplings);
  const Count resonators = foster.values.size();
  Fields fluxes{joined(product(ritz.z, rest), voltages.z.rightCols(resonators)),
                joined(product(ritz.solenoidal, rest), voltages.solenoidal.rightCols(resonators))};
  ritz = {};
  for (Count k = 0; k < resonators; ++k)
    for (MatrixXd* part : {&fluxes.z, &fluxes.solenoidal})
      part->col(rest.cols() + k) *=
          result.modes[static_cast<std::size_t>(islands + k)].inductance.value_or(0);
  result.energy_map = energy_map_of(assembly, mesh, problem, voltages, fluxes, execution);
  add_terms(result, assembly, mesh, problem, settings, voltages, fluxes, execution);
  result.fields = gap_fields(problem.space());
  return result;
}

}  // namespace tlsim::layout
