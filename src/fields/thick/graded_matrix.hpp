#pragma once

#include <span>
#include <vector>

#include "numerics/dense.hpp"

namespace tlsim::thick {

/// A sparse, positive definite matrix whose eigenvalues span thirty decades. QR iteration would lose all but
/// the largest. Cholesky's factor with pivoting, and then Jacobi's rotations of its columns, give each to
/// full relative accuracy (the method of Veselić and Hari).
class GradedMatrix {
 public:
  /// Throws SolverError if rounding has made it indefinite.
  explicit GradedMatrix(Matrix<long double> a);

  std::vector<long double> solve(std::vector<long double> b) const;
  /// In no particular order.
  SymmetricEigensystem eigensystem() const;

 private:
  struct Entry {
    std::size_t row;
    long double value;
  };
  std::vector<std::vector<Entry>> factor_;  // the columns of F in A = F Fᵀ, each with its pivot first
};

}  // namespace tlsim::thick
