#pragma once

// One of the two energies as an operator on local vectors, and between one family's unknowns.

#include <span>
#include <vector>

#include "fields/layout/basis/space.hpp"
#include "fields/layout/solve/field_matrix.hpp"

namespace tlsim::layout {

class EnergyOperator {
 public:
  /// The electric energy is that of m, over the solenoidal unknowns. The magnetic one is that of div m, over
  /// the divergent unknowns.
  enum class Kind { electric, magnetic };

  EnergyOperator(Kind kind, ScaledKernel scaled_kernel, const Space& space, const Interaction& interaction)
      : kind_(kind), kernel_(scaled_kernel), space_(space), interaction_(interaction) {}

  /// Adds the loads of so many global vectors to local ones.
  void add_loads(std::span<const Floats> global, Count count, LocalRows& loads,
                 const Execution& execution) const;

  const Space& space() const { return space_; }
  std::span<const GlobalField> unknowns() const { return family().unknowns; }

  /// Between the unknowns, which are its first family. In the electric energy the second family has the links
  /// of the tree, and then the divergent unknowns.
  const FieldMatrix& matrix() const { return *matrix_; }
  /// Takes in the space's new unknowns. Divergent ones that are quiet get no electric energy in the matrix.
  void update(const Execution& execution, const std::function<bool(const GlobalField&)>& is_quiet = {});

  void drop_matrix() { matrix_.reset(); }

  /// Of each enrichment function, roughly: the part between its cells is not worked out.
  std::vector<double> enrichment_energies(const Execution& execution);
  /// Of one local field, once the enrichment functions' energies are known.
  double own_energy(const Term& term) const;

 private:
  std::size_t cell_count() const { return interaction_.cell_count(); }
  std::size_t components() const { return kind_ == Kind::electric ? 2 : 1; }
  const Family& family() const { return kind_ == Kind::electric ? space_.solenoidal() : space_.divergent(); }
  /// The moments of a cell's fields that have a part in this energy, and the first of those fields.
  std::pair<const MatrixXf&, std::size_t> densities_of(std::size_t cell) const;
  /// Of the family, on a cell.
  std::size_t field_count(std::size_t cell) const;
  std::vector<double> own_energies(std::size_t cell) const;

  Kind kind_;
  ScaledKernel kernel_;
  const Space& space_;
  const Interaction& interaction_;
  std::optional<FieldMatrix> matrix_;              ///< from the first update on
  std::vector<std::vector<double>> own_energies_;  ///< [model][field of the family]
  std::vector<std::size_t> models_;                ///< [cell]: the first with the same basis
};

}  // namespace tlsim::layout
