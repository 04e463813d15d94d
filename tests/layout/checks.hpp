#pragma once

// What all tests of the layout solver share.

#include "circuits.hpp"
#include "layout/chips.hpp"
#include "layout/response.hpp"

namespace tlsim::layout::testing {

using namespace chips;
using namespace response;
using test::miss;

inline constexpr double fF = 1e-15;
inline constexpr double GHz = 1e9;

/// The solutions of a layout that must meet its tolerance.
inline Capacitance capacitance_of(const Layout& layout) {
  Capacitance result = *solve_capacitance(layout);
  CHECK(result.accuracy.converged);
  return result;
}

inline Multiport multiport_of(const Layout& layout, double highest_frequency) {
  Multiport result = *solve_multiport(layout, highest_frequency);
  CHECK(result.accuracy.converged);
  return result;
}

}  // namespace tlsim::layout::testing
