#pragma once

// The places where a coplanar line among shapes ends, so that a cut can give it a node.

#include "tlsim/gdsii.hpp"

namespace tlsim::gdsii {

/// Two equal gaps that end square, side by side.
struct LineEnd {
  layout::Point centre;
  double direction = 0;  ///< into the line
  double w = 0;
  double s = 0;
  double straight = 0;  ///< how far all four edges run straight from here
};

/// Throws layout::LayoutError if the shapes cannot be merged.
std::vector<LineEnd> line_ends_of(const std::vector<layout::Shape>& shapes);

/// A short path that lies on the line whose end is at that point, to within the line's width. Throws
/// InputError if there is none, and names the nearest.
layout::Path cut_at(const std::vector<LineEnd>& ends, std::size_t node, layout::Point near);

/// Whether a gap still ends at this place in the merged layout, and not at a cut.
bool is_dead_end(const layout::Outline& outline, layout::Point place);

/// Such as "[10um -2.5um]".
std::string spelled(layout::Point point);

}  // namespace tlsim::gdsii
