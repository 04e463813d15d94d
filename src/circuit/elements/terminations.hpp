#pragma once

#include "circuit/elements/element_card.hpp"

namespace tlsim {

/// Sname node [node]:  V = 0, with its current as an unknown.
class Short : public Element {
 public:
  explicit Short(Terminal at) : Element({at}) {}
  void stamp(Stamp& stamp) const override { stamp.add_impedance(terminals[0], 0.0); }
  Link link() const override { return Link::rigid; }
  bool is_short() const override { return true; }
};

/// Oname node:  adds nothing, since the node's current law already says I = 0.
class Open : public Element {
 public:
  explicit Open(Node at) : Element({{at}}) {}
  void stamp(Stamp& /*stamp*/) const override {}
  Link link() const override { return Link::open_end; }
};

}  // namespace tlsim
