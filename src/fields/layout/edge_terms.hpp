#pragma once

#include <array>
#include <map>
#include <span>

#include "fields/loss_budget.hpp"
#include "support/parallel.hpp"
#include "tlsim/layout.hpp"

namespace tlsim::layout {

/// An edge of the metal, by the widths on its two sides.
struct EdgeWidths {
  double gap = 0;
  double metal = 0;
};

/// Metal that is so many gaps wide counts as a ground plane.
inline constexpr double widest_metal = 16;

/// What a metre of edge adds, as in relief.hpp: δk, δc, and the parts of δc in the substrate and in each
/// layer.
struct EdgeTerms {
  enum Term : std::size_t { magnetic, electric, substrate, first_surface };
  std::array<double, first_surface + surface_count> values{};
};

/// One line on that substrate, without its loss tangents.
CoplanarGeometry section_on(const Substrate& substrate, EdgeWidths widths);

/// Solves the cross-sections whose widths are powers of two, as far as those edges need them, and
/// interpolates.
std::vector<EdgeTerms> edge_terms(const Substrate& substrate, std::span<const EdgeWidths> edges,
                                  const Execution& execution);

}  // namespace tlsim::layout
