#pragma once

// Fields that lie in different parts of a chip can share one product with a matrix, since in each part their
// sum is nearly one of them alone. Such a sum is a probe, as in Curtis, Powell and Reid's method for sparse
// Jacobians (J. Inst. Math. Appl. 13, 117, 1974).

#include <vector>

#include "numerics/algebra/dense.hpp"

namespace tlsim::layout {

struct Probes {
  MatrixXd members;  ///< [field][probe]: 1 where the field is in that probe, and otherwise 0
  /// [patch][probe]: the member that is strongest there.
  std::vector<std::vector<std::size_t>> owners;
};

/// `energies` is [patch][field], with a sum of about 1 for each field. So many probes are `free` of cost, and
/// further ones come in whole batches of lanes. A field's amplitude in its probe may be up to its `gain`.
Probes probes_for(const MatrixXd& energies, const VectorXd& gains, Count free);

}  // namespace tlsim::layout
