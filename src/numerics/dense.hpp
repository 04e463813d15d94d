#pragma once

#include <Eigen/Core>

// Eigen's decompositions are slow to compile, so each is instantiated once, behind these functions.
namespace tlsim {

/// A = vectors · diag(values) · vectorsᵀ, by rising value.
struct SymmetricEigensystem {
  Eigen::VectorXd values;
  Eigen::MatrixXd vectors;
};
/// Reads the lower triangle.
SymmetricEigensystem symmetric_eigensystem(const Eigen::MatrixXd& a);

}  // namespace tlsim
