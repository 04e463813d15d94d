#include "circuit/elements/terminations.hpp"

namespace tlsim {

ElementPointer read_short(ElementCard& card) {
  card.allow_keys({});
  card.expect_plain(1, 2, "1 or 2 nodes (S is a short, and not SPICE's switch)", "Sname node [node]");
  return std::make_unique<Short>(card.terminal(0));
}

ElementPointer read_open(ElementCard& card) {
  card.allow_keys({});
  card.expect_plain(1, 1, "1 node (O is an open end; a lossy line is a T with an rlgc model)", "Oname node");
  const Node node = card.node(*card.plain()[0]);
  if (node == Node::ground) card.warn(*card.plain()[0], "an open on ground has no effect");
  return std::make_unique<Open>(node);
}

}  // namespace tlsim
