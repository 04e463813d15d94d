#include "study/tune/neighbourhood.hpp"

#include <algorithm>
#include <set>
#include <unordered_map>

#include "circuit/elements/line.hpp"
#include "circuit/elements/mutual_inductance.hpp"
#include "circuit/elements/port.hpp"
#include "solver/factors.hpp"
#include "support/random.hpp"

namespace tlsim {
namespace {

template <class Visit>
void for_each_node(const Element& element, Visit visit) {
  for (const Terminal terminal : element.terminals)
    for (const Node node : {terminal.node, terminal.reference})
      if (node != Node::ground) visit(index_of(node));
}

}  // namespace

Neighbourhoods::Neighbourhoods(const Network& network)
    : network_(network), at_node_(network.node_names().size()), coupled_(network.elements().size()) {
  for (const auto& element : network.elements()) {
    for_each_node(*element, [&](Index node) { at_node_[node].push_back(element->id); });
    if (const auto* mutual = dynamic_cast<const MutualInductance*>(element.get())) {
      for (const Inductor* inductor : mutual->inductors) {
        coupled_[inductor->id].push_back(mutual->id);
        coupled_[mutual->id].push_back(inductor->id);
      }
    }
  }
}

Neighbourhood Neighbourhoods::around(std::span<const Index> seeds,
                                     const std::function<bool(Index)>& foreign) const {
  const std::size_t most_elements = seeds.size() + 40;
  Neighbourhood result{{seeds.begin(), seeds.end()}, {}};
  std::set<Index> seen(seeds.begin(), seeds.end());
  const auto reach = [&](Index id) {
    if (!seen.insert(id).second) return;
    const Element& element = *network_.elements()[id];
    const bool is_an_end = dynamic_cast<const Port*>(&element) != nullptr || element.link() == Link::rigid;
    if (is_an_end || (!foreign(id) && result.elements.size() < most_elements))
      result.elements.push_back(id);
    else if (dynamic_cast<const Line*>(&element) != nullptr)
      result.matched_lines.push_back(id);
  };
  for (std::size_t next = 0; next < result.elements.size(); ++next) {
    const Index id = result.elements[next];
    std::ranges::for_each(coupled_[id], reach);
    for_each_node(*network_.elements()[id],
                  [&](Index node) { std::ranges::for_each(at_node_[node], reach); });
  }
  return result;
}

Part::Part(const Network& network, const Equations& whole, const Neighbourhood& neighbourhood) {
  std::unordered_map<Index, Index> own_index;
  const auto keep = [&](Index unknown) {
    if (!own_index.try_emplace(unknown, static_cast<Index>(whole_index.size())).second) return;
    whole_index.push_back(unknown);
    equations.unknowns.push_back(whole.unknowns[unknown]);
  };
  for (const Index id : neighbourhood.elements) {
    for_each_node(*network.elements()[id], keep);
    for (Index unknown = whole.starts[id].unknown; unknown < whole.starts[id + 1].unknown; ++unknown)
      keep(unknown);
  }
  // Without its waves, a line's equations are those of a matched load.
  for (const Index id : neighbourhood.matched_lines)
    for (Index k = 0; k < network.elements()[id]->terminals.size(); ++k) keep(whole.starts[id].unknown + k);

  for (const auto* list : {&neighbourhood.elements, &neighbourhood.matched_lines}) {
    for (const Index id : *list) {
      const Equations::Start from = whole.starts[id];
      const Equations::Start to = whole.starts[id + 1];
      const auto first_factor = static_cast<Index>(equations.factors.size());
      equations.factors.insert(equations.factors.end(), whole.factors.begin() + from.factor,
                               whole.factors.begin() + to.factor);
      for (const Entry& entry : std::span(whole.entries).subspan(from.entry, to.entry - from.entry)) {
        const auto row = own_index.find(entry.row);
        const auto column = own_index.find(entry.column);
        if (row == own_index.end() || column == own_index.end()) continue;
        const auto factor = static_cast<Index>(entry.factor);
        equations.entries.push_back(
            {row->second, column->second,
             factor < from.factor ? entry.factor : FactorId{factor - from.factor + first_factor},
             entry.coefficient});
      }
    }
  }
}

std::vector<Complex> element_signatures(const Equations& equations, double f) {
  const std::vector<Complex> factors = factor_values(equations, f);
  std::vector<Complex> signatures(equations.starts.size() - 1);
  for (std::size_t id = 0; id < signatures.size(); ++id)
    for (Index k = equations.starts[id].entry; k < equations.starts[id + 1].entry; ++k) {
      const Entry& entry = equations.entries[k];
      const double weight = RandomKey(k - equations.starts[id].entry).uniform();
      signatures[id] += weight * entry.coefficient.value() * factors[static_cast<Index>(entry.factor)];
    }
  return signatures;
}

}  // namespace tlsim
