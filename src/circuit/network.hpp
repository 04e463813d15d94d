#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "circuit/element.hpp"

namespace tlsim {

struct PortInfo {
  std::string name;
  double z0 = 50;
};

/// Elements on named nodes. Letter case does not matter in a name, and its first spelling is kept.
class Network {
 public:
  /// Finds the node, or makes it. "0" and "gnd" are ground.
  Node node(std::string_view name);
  std::optional<Node> find_node(std::string_view name) const;
  const std::vector<std::string>& node_names() const { return node_names_; }
  std::string node_name(Node node) const { return node == Node::ground ? "0" : node_names_[index_of(node)]; }

  /// Throws InputError if the name is taken.
  Element& add(std::string name, std::unique_ptr<Element> element);
  const Element* find_element(std::string_view name) const;
  const std::vector<std::unique_ptr<Element>>& elements() const { return elements_; }

  /// In the order of their numbers.
  std::vector<PortInfo> ports;

  Equations assemble(Regime regime = Regime::alternating) const;
  /// Such as "V(out)", "I(Tc,2)" or "A(Tc,+1)".
  std::string unknown_name(const Unknown& unknown) const;
  std::string equation_name(const Unknown& unknown) const;

 private:
  std::vector<std::string> node_names_;
  std::unordered_map<std::string, Node> nodes_;
  std::vector<std::unique_ptr<Element>> elements_;
  std::unordered_map<std::string, Index> element_ids_;
};

bool is_ground(std::string_view node_name);

/// Whether `element` is the element called `name`, or lies inside the instance called `name`.
bool is_within(std::string_view element, std::string_view name);

}  // namespace tlsim
