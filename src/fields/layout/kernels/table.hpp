#pragma once

#include "fields/layout/kernels/integrals.hpp"
#include "fields/layout/kernels/products.hpp"

namespace tlsim::layout {

template <class Architecture>
Kernels kernel_table() {
  return {.integrate_near = Integrals<Architecture>::integrate_near,
          .integrate_far = Integrals<Architecture>::integrate_far,
          .apply_row = Products<Architecture>::apply_row,
          .fill_panel = Products<Architecture>::fill_panel,
          .multiply = Products<Architecture>::multiply,
          .eliminate = Products<Architecture>::eliminate,
          .solve_lower = Products<Architecture>::solve_lower,
          .solve_upper = Products<Architecture>::solve_upper};
}

}  // namespace tlsim::layout
