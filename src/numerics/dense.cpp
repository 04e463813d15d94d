#include "numerics/dense.hpp"

#include <Eigen/Eigenvalues>

namespace tlsim {

SymmetricEigensystem symmetric_eigensystem(const Eigen::MatrixXd& a) {
  const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver(a);
  return {solver.eigenvalues(), solver.eigenvectors()};
}

}  // namespace tlsim
