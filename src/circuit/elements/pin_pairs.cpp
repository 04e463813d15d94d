#include "circuit/elements/pin_pairs.hpp"

#include <boost/pending/disjoint_sets.hpp>

#include "circuit/elements/lumped.hpp"

namespace tlsim {
namespace {

/// Junctions come first, and capacitors, which carry the least current, last.
int rank_of(const Element& element) {
  return element.josephson_energy() ? 0 : dynamic_cast<const Capacitor*>(&element) != nullptr ? 2 : 1;
}

}  // namespace

/// By Kruskal's algorithm. Its vertices are the pins and, as the last, the ground.
PinPairs pin_pairs(const Network& network, const Element& chip) {
  const std::vector<layout::Pin>& pins = chip.drawn_layout()->layout.pins;
  PinPairs result{.partners = std::vector<std::optional<std::size_t>>(pins.size()),
                  .displaced_junctions = {}};
  if (std::ranges::count_if(pins, [](const layout::Pin& pin) { return !pin.to; }) < 2) return result;

  // Each other node of the netlist belongs to the vertex that a chain of elements first ties it to.
  const std::size_t ground = pins.size(), nodes = network.node_names().size();
  const auto number_of = [&](Node node) -> std::size_t {
    return node == Node::ground ? nodes : index_of(node);
  };
  boost::disjoint_sets_with_storage<> chains(nodes + 1), tree(ground + 1);
  std::vector<std::optional<std::size_t>> vertex_of(nodes + 1);
  for (const Terminal terminal : chip.terminals) vertex_of[number_of(terminal.node)] = ground;
  for (std::size_t k = 0; k < pins.size(); ++k)
    if (!pins[k].to) vertex_of[number_of(chip.terminals[pins[k].node].node)] = k;
  vertex_of[nodes] = ground;

  std::vector<std::vector<std::size_t>> neighbours(ground + 1);
  const auto join = [&](const Element& element, Terminal terminal) {
    const std::size_t first = chains.find_set(number_of(terminal.node)),
                      second = chains.find_set(number_of(terminal.reference));
    const std::optional<std::size_t> a = vertex_of[first], b = vertex_of[second];
    if (!a || !b) {
      chains.union_set(first, second);
      vertex_of[chains.find_set(first)] = a ? a : b;
    } else if (tree.find_set(*a) != tree.find_set(*b)) {
      tree.union_set(*a, *b);
      neighbours[*a].push_back(*b);
      neighbours[*b].push_back(*a);
    } else if (element.josephson_energy() && a != b && std::ranges::count(neighbours[*a], *b) == 0) {
      result.displaced_junctions.push_back(element.name);
    }
  };
  for (const int rank : {0, 1, 2})
    for (const auto& element : network.elements())
      if (element->id != chip.id && rank_of(*element) == rank &&
          (element->link() == Link::passive || element->link() == Link::rigid))
        for (const Terminal terminal : element->terminals) join(*element, terminal);

  std::vector<bool> reached(ground + 1, false);
  for (std::size_t root = ground + 1; root-- > 0;)
    for (std::vector<std::size_t> stack{root}; !stack.empty();) {
      const std::size_t parent = stack.back();
      stack.pop_back();
      reached[parent] = true;
      for (const std::size_t pin : neighbours[parent]) {
        if (reached[pin]) continue;
        if (parent != ground) result.partners[pin] = parent;
        stack.push_back(pin);
      }
    }
  return result;
}

}  // namespace tlsim
