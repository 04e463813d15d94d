#pragma once

// The sizes past which a layout is refused.

#include <cstddef>

namespace tlsim::layout {

inline constexpr double sliver_width = 10e-9;          ///< m: nothing may be narrower
inline constexpr double largest_extent = 0.1;          ///< m: of the layout, and of any length in it
inline constexpr double farthest_place = 1.0;          ///< m: from the origin
inline constexpr double largest_lk = 10e-9;            ///< H per square
inline constexpr std::size_t most_corners = 100'000;   ///< of the shapes, before they are merged
inline constexpr std::size_t most_crossings = 40'000;  ///< of their straight edges
/// With the chords that stand for curves. Only a layout with far too many cells comes near it.
inline constexpr std::size_t most_vertices = 3'000'000;
inline constexpr std::size_t most_nodes = 100;
inline constexpr std::size_t most_bridges = 1000;
inline constexpr double widest_deck = 40;     ///< over its height
inline constexpr double largest_deck = 1500;  ///< its area, over the square of its height
inline constexpr std::size_t most_bumps = 50'000;
inline constexpr std::size_t most_cells = 100'000;
/// Of the electric and of the magnetic problem, each. Refinement stops here.
constexpr std::size_t most_unknowns(std::size_t cells) { return 12'000 + 4 * cells; }
inline constexpr double finest_tolerance = 1e-6;
inline constexpr double coarsest_tolerance = 0.1;

}  // namespace tlsim::layout
