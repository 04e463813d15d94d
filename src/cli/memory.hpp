#pragma once

namespace tlsim {

/// Sets the allocator up for a short-lived process. On a large netlist, the first touch of each small page
/// otherwise takes as long as the sweep.
void prefer_huge_pages();

}  // namespace tlsim
