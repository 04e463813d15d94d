#pragma once

// One of the two energies as an operator on local vectors, and as a factored matrix over one family's
// unknowns.

#include <span>
#include <vector>

#include "fields/layout/cholesky.hpp"
#include "fields/layout/interaction.hpp"
#include "fields/layout/space.hpp"

namespace tlsim::layout {

class Energy {
 public:
  /// The electric energy is that of m, over the solenoidal unknowns. The magnetic one is that of div m, over
  /// the divergent unknowns.
  enum class Kind { electric, magnetic };

  Energy(Kind kind, Medium medium, const Space& space, const Interaction& interaction)
      : kind_(kind), medium_(medium), space_(space), interaction_(interaction) {}

  /// Replaces eight local vectors by their loads.
  void apply(std::vector<Lanes>& local, const Execution& execution) const;

  /// Adds the rows of the new unknowns, and leaves them to be factored.
  void assemble(GrowingCholesky& matrix, const Execution& execution) const;

  /// Of each candidate, less the part between its cells.
  std::vector<double> candidate_energies();

 private:
  std::size_t components() const { return kind_ == Kind::electric ? 2 : 1; }
  const Family& family() const { return kind_ == Kind::electric ? space_.solenoidal() : space_.divergent(); }
  const double* moments_of(std::size_t cell, LocalField field) const;
  std::vector<double> own_energies(std::size_t cell) const;

  Kind kind_;
  Medium medium_;
  const Space& space_;
  const Interaction& interaction_;
  std::vector<std::vector<double>> own_energies_;  ///< [cell][field of the family]
  mutable std::vector<Lanes> moments_;             ///< scratch
};

}  // namespace tlsim::layout
