#pragma once

// The named parts of a layout, as the analyses see them.

#include "circuit/network.hpp"
#include "fields/layout/layout_solver.hpp"

namespace tlsim {

/// The element of that name, or the layout that has the part X1.NAME. Throws InputError, with a suggestion,
/// if there is none.
const Element& element_holding(const Network& network, std::string_view place);

/// The paths and regions that `place` names, if it is a part of this element.
std::vector<layout::Part> parts_named(const Element& element, std::string_view place);

/// Where a mode has its energy within one element.
struct Whereabouts {
  std::vector<Share> shares;  ///< of the element's energy: its named parts, and then the rest
  double slot_share = 0;      ///< of its electric energy
};
Whereabouts whereabouts_in(const Element& element, const Solution& mode);

/// The share of a solved layout's energy that lies along some of its paths and shapes, or in its regions.
double share_in(const Element& element, std::span<const layout::Part> parts, const Solution& mode);

}  // namespace tlsim
