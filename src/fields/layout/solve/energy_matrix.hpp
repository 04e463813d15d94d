#pragma once

// An energy's matrix over its unknowns, as A = L Lᵀ.
//
// The unknowns of a patch, which is a cluster of up to 160 cells, have a dense factor. A small mesh is
// one patch. Two groups of patches with the factors L₁ and L₂ and the coupling B make a larger group:
//
//   L₁⁻¹ B L₂⁻ᵀ ≈ Q Zᵀ,   QᵀQ = 1,   L = ⎡ L₁         0               ⎤
//                                         ⎣ L₂ Z Qᵀ   L₂ √(1 − Z Zᵀ) ⎦
//
// Q comes from the images of random vectors, and needs few columns. What it leaves out is measured against
// the energy itself. So the fields that L gives are wrong by about that share, the truncation, and their true
// energies by its square. Groups that are shifted copies of each other are factored once.

#include "fields/layout/solve/energy.hpp"
#include "numerics/algebra/cholesky.hpp"

namespace tlsim::layout {

/// An energy is positive, so a matrix that is not has too large errors in its integrals.
class InexactIntegrals : public SolverError {
 public:
  explicit InexactIntegrals(Complex place)
      : SolverError(with_place("rounding errors spoil the fields; look for a very thin wedge, step or slit",
                               place)) {}
};

class EnergyMatrix {
 public:
  /// The energy must outlive it. A mesh of up to `dense_cells` is one patch. `tolerance` is that of the
  /// results that it is to serve.
  ///
  /// In a film, and in very thin cells, some sums of fields have less energy than the integrals have error.
  /// So the diagonal of the finest fields grows by the share `damping` · tolerance, as in Tikhonov's
  /// regularisation. Those hold little of a solution's energy.
  EnergyMatrix(const EnergyOperator& energy, std::span<const Cluster> clusters, std::size_t dense_cells,
               double tolerance, double damping = 0);

  std::size_t size() const { return places_.size(); }

  bool is_exact() const { return groups_.size() == 1; }

  /// The patches have numbers below that count, though not all numbers are used.
  std::size_t patch_count() const { return groups_.size(); }
  std::size_t patch_of(std::size_t cell) const { return patch_of_cell_[cell]; }

  /// Takes in the energy's new unknowns. L of the old unknowns stays as it was in a single patch, and
  /// otherwise nearly so. Throws InexactIntegrals.
  void update(double truncation, const Execution& execution);
  /// Adds a bᵀ + b aᵀ, of a few columns, until the next update. L gains the factor √(1 + L⁻¹ (a bᵀ + b aᵀ)
  /// L⁻ᵀ).
  void add_products(const MatrixXd& a, const MatrixXd& b, unsigned threads);

  /// L⁻¹ x and L⁻ᵀ x
  MatrixXd lower_solved(const MatrixView<double>& x, unsigned threads) const;
  MatrixXd upper_solved(const MatrixView<double>& x, unsigned threads) const;
  /// The same in place.
  void divide_by_lower(std::span<Floats> x, unsigned threads) const {
    solve_all(&EnergyMatrix::solve_lower, x, threads);
  }
  void divide_by_upper(std::span<Floats> x, unsigned threads) const {
    solve_all(&EnergyMatrix::solve_upper, x, threads);
  }

 private:
  struct Factor {
    GrowingCholesky dense{};       ///< of a patch
    MatrixXf q{}, z{};             ///< Qᵀ and Zᵀ, turned so that the columns of Z are orthogonal
    std::vector<float> secants{};  ///< of each column: 1/√(1 − z·z)
  };
  struct Group {
    std::size_t height = 0;  ///< above its deepest patch
    Complex origin{};
    std::vector<std::size_t> children{};  ///< two, or none in a patch
    std::vector<std::size_t> rows{};      ///< its unknowns; `none` fills a patch up to a multiple of eight
    Fingerprint print = 0;                ///< of its rows in their order
    std::shared_ptr<Factor> factor{};     ///< which equal groups share
  };
  using Solve = void (EnergyMatrix::*)(const Group&, std::span<Floats>, unsigned) const;

  std::size_t add_group(std::span<const Cluster> clusters, std::size_t cluster);
  void add_rows();
  void factor_patch(Group& patch, const Execution& execution) const;
  [[noreturn]] void fail_at(std::size_t unknown) const;
  double shift_of(const GlobalField& field) const;
  void couple(Group& group, double truncation, const Execution& execution) const;
  void solve_lower(const Group& group, std::span<Floats> x, unsigned threads) const;
  void solve_upper(const Group& group, std::span<Floats> x, unsigned threads) const;
  void solve_children(Solve solve, const Group& group, std::span<Floats> x, unsigned threads) const;
  void solve_all(Solve solve, std::span<Floats> x, unsigned threads) const;
  void apply_added(std::span<Floats> x) const;

  const EnergyOperator& energy_;
  std::size_t largest_patch_;
  double shift_;
  std::vector<Group> groups_;  ///< each before its children
  std::vector<std::size_t> patch_of_cell_;
  std::vector<std::size_t> places_;  ///< of each unknown, among the rows of the whole
  /// The inverse of the factor that `add_products` adds is 1 + Q diag(x) Qᵀ. These are Qᵀ, by place, and x.
  MatrixXf added_;
  VectorXd added_shares_;
};

}  // namespace tlsim::layout
