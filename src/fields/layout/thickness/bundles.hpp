#pragma once

// Shares the rows across parallel gaps among few cross-sections, since each of those must be solved.

#include "fields/layout/thickness/parallel_gaps.hpp"

namespace tlsim::layout {

struct Bundles {
  /// As a bundle gets short, its weight passes gradually to its parts, so that integrals are continuous in
  /// the geometry.
  std::vector<Bundle> all;
  bool is_complete = true;  ///< false if there were too many cross-sections to solve them all
};

/// A long stretch of equal widths gets its own cross-section. Where the widths change along the way, a row is
/// interpolated between cross-sections whose widths differ by factors of √2.
Bundles bundles_of(std::span<const Bundle> rows);

}  // namespace tlsim::layout
