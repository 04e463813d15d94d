#include "study/tune/subcircuit.hpp"

#include <set>
#include <unordered_map>

#include "solver/factors.hpp"
#include "solver/plain_solver.hpp"
#include "support/random.hpp"

namespace tlsim {
namespace {

template <class Visit>
void for_each_node(const Element& element, Visit visit) {
  for (const Terminal terminal : element.terminals)
    for (const Node node : {terminal.node, terminal.reference})
      if (node != Node::ground) visit(index_of(node));
}

bool is_distributed(const Equations& equations, Index id) {
  return std::any_of(equations.unknowns.begin() + equations.starts[id].unknown,
                     equations.unknowns.begin() + equations.starts[id + 1].unknown,
                     [](const Unknown& unknown) { return unknown.kind == Unknown::Kind::forward_wave; });
}

/// Which elements to cut out to remove each target's resonance: of those that it changes, preferably
/// the ones that are no coupled lines, and then those that it names.
std::vector<bool> resonant_elements(const Network& network, std::span<const TuningTarget> targets,
                                    std::span<const std::size_t> owners) {
  const auto rank = [&](Index id) {
    return std::pair(network.elements()[id]->terminals.size() <= 2,
                     std::ranges::binary_search(targets[owners[id]].elements, id));
  };
  std::vector<std::pair<bool, bool>> highest(targets.size());
  for (Index id = 0; id < owners.size(); ++id)
    if (owners[id] < targets.size()) highest[owners[id]] = std::max(highest[owners[id]], rank(id));
  std::vector<bool> resonant(owners.size());
  for (Index id = 0; id < owners.size(); ++id)
    resonant[id] = owners[id] < targets.size() && rank(id) == highest[owners[id]];
  return resonant;
}

}  // namespace

std::vector<Subcircuit> subcircuits_of(const AssembledCircuit& circuit, std::span<const TuningTarget> targets,
                                       std::span<const std::size_t> owners, Extent extent) {
  constexpr std::size_t narrow_size = 40;
  constexpr std::size_t wide_size = 200;
  const auto& elements = circuit.network.elements();
  std::vector<std::vector<Index>> at_node(circuit.network.node_names().size());
  std::vector<std::vector<Index>> coupled(elements.size());
  for (const auto& element : elements) {
    for_each_node(*element, [&](Index node) { at_node[node].push_back(element->id); });
    for (const Index other : element->coupled_elements()) {
      coupled[other].push_back(element->id);
      coupled[element->id].push_back(other);
    }
  }
  const std::vector<bool> resonant = resonant_elements(circuit.network, targets, owners);

  std::vector<Subcircuit> subcircuits(targets.size());
  for (std::size_t k = 0; k < targets.size(); ++k) {
    std::set<Index> seen(targets[k].elements.begin(), targets[k].elements.end());
    for (Index id = 0; id < owners.size(); ++id)
      if (owners[id] == k) seen.insert(id);
    std::vector<Index> queue(seen.begin(), seen.end());
    const std::size_t most_elements = queue.size() + (extent == Extent::narrow ? narrow_size : wide_size);
    const auto visit = [&](Index id) {
      if (!seen.insert(id).second) return;
      const bool is_termination = elements[id]->port_impedance() || elements[id]->link() != Link::passive;
      const bool is_cut = extent == Extent::narrow ? owners[id] != no_target : resonant[id];
      if (is_termination || (!is_cut && queue.size() < most_elements))
        queue.push_back(id);
      else if (is_distributed(circuit.equations, id))
        subcircuits[k].matched_lines.push_back(id);
    };
    for (std::size_t next = 0; next < queue.size();) {
      const Index id = queue[next++];
      (owners[id] == k ? subcircuits[k].tuned : subcircuits[k].fixed).push_back(id);
      std::ranges::for_each(coupled[id], visit);
      for_each_node(*elements[id], [&](Index node) { std::ranges::for_each(at_node[node], visit); });
    }
  }
  return subcircuits;
}

SubcircuitEquations::SubcircuitEquations(const Subcircuit& subcircuit, const AssembledCircuit& base,
                                         const AssembledCircuit& trial)
    : whole_(base.equations) {
  for (const Index id : subcircuit.tuned) elements_.push_back(trial.network.elements()[id].get());
  for (const Index id : subcircuit.fixed) elements_.push_back(base.network.elements()[id].get());

  std::unordered_map<Index, Index> own_index;
  const auto keep = [&](Index unknown) {
    if (!own_index.try_emplace(unknown, static_cast<Index>(whole_index_.size())).second) return;
    whole_index_.push_back(unknown);
    equations.unknowns.push_back(whole_.unknowns[unknown]);
  };
  for (const Element* element : elements_) {
    for_each_node(*element, keep);
    for (Index k = whole_.starts[element->id].unknown; k < whole_.starts[element->id + 1].unknown; ++k)
      keep(k);
  }
  // A line's first unknowns are its terminal currents. Without its waves, it is a matched load.
  for (const Index id : subcircuit.matched_lines)
    for (Index k = 0; k < base.network.elements()[id]->terminals.size(); ++k)
      keep(whole_.starts[id].unknown + k);

  const auto copy_element = [&](const Equations& source, Index id) {
    const Equations::Start from = source.starts[id];
    const Equations::Start to = source.starts[id + 1];
    const auto first_factor = static_cast<Index>(equations.factors.size());
    equations.factors.insert(equations.factors.end(), source.factors.begin() + from.factor,
                             source.factors.begin() + to.factor);
    for (const Entry& entry : std::span(source.entries).subspan(from.entry, to.entry - from.entry)) {
      const auto row = own_index.find(entry.row);
      const auto column = own_index.find(entry.column);
      if (row == own_index.end() || column == own_index.end()) continue;
      const auto factor = static_cast<Index>(entry.factor);
      equations.entries.push_back(
          {.row = row->second,
           .column = column->second,
           .factor = factor < from.factor ? entry.factor : FactorId{factor - from.factor + first_factor},
           .coefficient = entry.coefficient});
    }
  };
  for (const Index id : subcircuit.tuned) copy_element(trial.equations, id);
  for (const Index id : subcircuit.fixed) copy_element(base.equations, id);
  for (const Index id : subcircuit.matched_lines) copy_element(base.equations, id);
}

TunedPole SubcircuitEquations::pole_at(Complex f, std::span<const Index> elements) const {
  constexpr double least_relative_linewidth = 1e-12;  // less is rounding
  const Vector mode = null_space(equations, f, 1).vectors[0];
  Vector x(whole_.size());
  for (std::size_t k = 0; k < mode.size(); ++k) x[whole_index_[k]] = mode[k];
  const Solution fields(whole_, f, x);
  double stored = 0;
  double in_elements = 0;
  double dissipated = 0;
  std::pair<double, Index> dominant{0, 0};
  for (const Element* element : elements_) {
    const Energy energy = element->energy(fields);
    stored += energy.stored();
    dissipated += energy.dissipated_power;
    dominant = std::max(dominant, {energy.stored(), element->id});
    if (std::ranges::binary_search(elements, element->id)) in_elements += energy.stored();
  }
  // What is not dissipated leaves through the ports, or through the matched lines that stand for them.
  const double external = 2 * f.imag() - dissipated / (2 * pi * stored);
  return {.f = f,
          .q_ext = external > least_relative_linewidth * f.real() ? f.real() / external : infinity,
          .participations = {in_elements / stored},
          .dominant_element = dominant.second};
}

std::vector<Complex> element_checksums(const Equations& equations, double f) {
  const std::vector<Complex> factors = factor_values(equations, f);
  std::vector<Complex> checksums(equations.starts.size() - 1);
  for (std::size_t id = 0; id < checksums.size(); ++id)
    for (Index k = equations.starts[id].entry; k < equations.starts[id + 1].entry; ++k) {
      const Entry& entry = equations.entries[k];
      const double weight = RandomKey(k - equations.starts[id].entry).uniform();
      checksums[id] += weight * entry.coefficient.value() * factors[static_cast<Index>(entry.factor)];
    }
  return checksums;
}

}  // namespace tlsim
