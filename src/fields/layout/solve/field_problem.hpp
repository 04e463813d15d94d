#pragma once

// (K − ω² C) m = V I on one mesh, with the constraints Aᵀ m = 0.
//
// K vanishes on the solenoidal fields, which make the electrostatic problem. Every other field is fixed by
// its divergence b, if its solenoidal part is chosen for the least electric energy. With K = L Lᵀ and z = Lᵀ
// b, the rest of the problem is (1 − ω² H) z = U I, where H is symmetric and its eigenvalues are 1/ω².
//
// The currents in the ties between planes of metal, and in the decks of bridges, count as the first unknowns
// of b.

#include "fields/layout/solve/energy_matrix.hpp"
#include "fields/layout/solve/plate_ties.hpp"
#include "numerics/algebra/lanes.hpp"

namespace tlsim::layout {

struct ProblemSettings {
  Substrate substrate;
  double tolerance = default_tolerance;
  bool electric_only = false;
  std::array<double, 2> kinetic_shares{};  ///< as for each face's Sheet
  std::size_t dense_cells = 600;           ///< the factors of a larger mesh are compressed
  bool with_boxes = true;                  ///< or else each two cells have their own integrals
  double precision = 1;                    ///< divides the errors of the integrals
  std::optional<Facing> facing{};

  /// With the other face as its lid.
  Substrate stack(std::size_t face) const;
  std::vector<Sheet> sheets() const;
};

/// Fields by their unknowns. As local vectors they are ten times as large.
struct Fields {
  MatrixXd z, solenoidal;

  Count count() const { return solenoidal.cols(); }
};

class FieldProblem {
 public:
  FieldProblem(const Assembly& assembly, const AssemblyMesh& mesh, const ProblemSettings& settings,
               const Execution& execution);

  void refine(const std::vector<bool>& solenoidal, const std::vector<bool>& divergent);
  const Space& space() const { return space_; }
  std::size_t unknown_count() const;
  Count divergent_size() const { return tie_scales_.size() + as_count(magnetic_matrix_.size()); }

  /// Of the magnetic energy's factor. Within one, the entries of z mix its cells.
  std::size_t patch_count() const { return magnetic_matrix_.patch_count(); }
  std::size_t patch_of(std::size_t cell) const { return magnetic_matrix_.patch_of(cell); }
  /// [patch][field]: z·z within each patch.
  MatrixXd energies_in_patches(const MatrixView<double>& z) const;

  struct Statics {
    MatrixXd fields;  ///< on the solenoidal unknowns, and orthonormal in C
    MatrixXd turns;  ///< [field][node]: their voltages. A unit charge on p has the field fields · turns(:, p)
    MatrixXd ports;    ///< U
    MatrixXd charges;  ///< L_C⁻¹ C times the fields
  };
  Statics statics() const;

  struct Response {
    MatrixXd solenoidal;  ///< the part of least energy that goes with z
    MatrixXd image;       ///< H z
  };
  /// z must keep the constraints, as `constrained` makes it.
  Response respond(const MatrixView<double>& z) const;
  MatrixXd constrained(const MatrixView<double>& z, unsigned threads) const;
  /// Without a z, it is a static field.
  MatrixXd local_field(const MatrixXd& z, const MatrixXd& solenoidal, unsigned threads) const;

  /// Only some rows of that, which are given in rising order, for a z with all its rows.
  MatrixXd local_rows(std::span<const Count> rows, const MatrixXd& z, const MatrixXd& solenoidal,
                      unsigned threads) const;

  /// The factors of a large mesh leave out weak couplings, and so do `statics` and `respond`.
  bool has_exact_factors() const { return electric_matrix_.is_exact() && magnetic_matrix_.is_exact(); }
  struct Energies {
    MatrixXd electric, magnetic;
    VectorXd errors{};  ///< the share of its energy that each field owes to the factors' truncation
  };
  /// C and K between fields from those two, with nothing left out.
  Energies energies(const Fields& fields, const Statics& statics) const;
  /// Makes the factors leave out far less, or returns false if that would be lost in the integrals' errors.
  bool sharpen();

  /// C and K times local vectors.
  MatrixXd electric_load(MatrixXd local) const;
  MatrixXd magnetic_load(MatrixXd local) const;
  /// eps_r ∂C/∂eps_r between local vectors.
  MatrixXd substrate_energies(std::size_t face, const MatrixXd& local) const;
  /// For each cavity, what its capacitance lacks between local vectors, of which the last have these z.
  std::vector<std::pair<Cavity, MatrixXd>> cavity_capacitances(const MatrixXd& local,
                                                               const MatrixXd& z) const;
  /// V, as local vectors. At a cut it includes the flux that a field sends through the lead.
  MatrixXd port_loads() const { return ports_ + ports_by_ties_; }
  /// One row, for local vectors.
  MatrixXd voltage_of(const Voltage& voltage, const MatrixXd& local) const;
  /// [node][node]: what the leads add in series with their nodes.
  MatrixXd lead_inductances() const;

  /// Residuals, as local vectors, on each enrichment function over the root of its energy. The square is
  /// about the energy that would be gained with that enrichment function.
  MatrixXd electric_indicator(const MatrixXd& residuals) const;
  /// The currents in the constraints are first taken off the residuals. Those belong to fields with
  /// these z, of which the first `nodes` each have a unit current into a node.
  MatrixXd magnetic_indicator(MatrixXd residuals, const MatrixXd& z, Count nodes) const;

 private:
  void update();
  void list_terms();
  void prepare_constraints();
  void add_tie_constraints(MatrixXd& on_divergent_unknowns);
  /// [node][lead]
  MatrixXd nodes_of_leads() const;
  /// L⁻¹ x and L⁻ᵀ x, for K.
  MatrixXd lower_solved(MatrixXd x, unsigned threads) const;
  MatrixXd upper_solved(MatrixXd x, unsigned threads) const;
  MatrixXd spread(const MatrixXd& solenoidal, const MatrixXd& divergent) const;
  MatrixXd on_edges(const MatrixXd& loads) const;
  MatrixXd as_solenoidal(const MatrixXd& loads_on_edges) const;
  MatrixXd on_divergent(const MatrixXd& loads) const;
  /// A global vector has a row for each solenoidal unknown, each link of the tree, and each divergent
  /// unknown. Either part of it may be given without rows.
  MatrixXd as_global(const MatrixXd& solenoidal, const MatrixXd& divergent) const;
  MatrixXd on_global(const MatrixXd& loads) const;
  MatrixXd on_global(std::span<const SparseFunctional> functionals) const;
  MatrixXd divergent_part(const MatrixXd& global_loads) const;
  /// For one batch of lanes.
  Response respond_in_lanes(const MatrixXd& z, unsigned threads) const;
  /// A product's right-hand sides, with those of the leads. It covers the rows from `first_row` on, and the
  /// columns from `first_column` on.
  MatrixXd global_load(const LaneMap& block, Count first_row, Count first_column, const MatrixXd& amplitudes,
                       unsigned threads) const;
  /// An electric energy's right-hand sides, with those of its leads.
  MatrixXd applied(const EnergyOperator& energy, const LeadEnergy& leads, MatrixXd local) const;
  void lower_energies_of_wires();
  std::vector<FieldMatrix::Field> global_rows() const;
  Count global_size() const {
    return as_count(electric_.unknowns().size() + space_.links().size() + magnetic_.unknowns().size());
  }

  const Assembly& assembly_;
  const AssemblyMesh& mesh_;
  Execution execution_;
  ProblemSettings settings_;
  double truncation_;  ///< of the factors
  Crossings crossings_;
  EnergyKernels kernel_set_;
  Space space_;
  /// The kernels that are integrated together, over the first so many layers.
  struct Integrals {
    Integrals(std::span<const CellLayer> layers, std::vector<GreenMatrix> greens,
              const ProblemSettings& settings, const Execution& execution);
    std::vector<Cluster> clusters;  ///< by place alone, since the faces couple strongly where they overlap
    std::vector<Cluster> by_face;
    Interaction interaction;
  };
  Integrals integrals_;
  /// A film's magnetic kernel shares nothing with the others, and it alone acts on the edges.
  std::optional<Integrals> of_film_;
  EnergyOperator electric_, magnetic_;
  EnergyMatrix electric_matrix_, magnetic_matrix_;
  std::vector<double> electric_energies_, magnetic_energies_;  ///< of the enrichment functions

  LeadEnergy electric_leads_, magnetic_leads_;

  /// Each term of each global field: its row in a local vector, rising, its global row, and its weight.
  std::vector<std::tuple<Count, Count, double>> terms_;
  MatrixXd ports_;                           ///< local vectors
  std::vector<SparseFunctional> cuts_;       ///< the voltage at each lead
  std::vector<SparseFunctional> penalties_;  ///< twice the electric energy gains their squares
  /// The leads and the penalties add a bᵀ + b aᵀ to the electric energy between global vectors.
  std::array<MatrixXd, 2> of_leads_;
  /// The electric energy from the solenoidal rows to the rest, and from the rest to all.
  std::array<LaneMap, 2> products_;
  std::vector<PlateTies> ties_;                          ///< of each cavity
  VectorXd tie_scales_;                                  ///< L⁻¹ for their unknowns
  MatrixXd ports_by_ties_, ports_by_ties_on_divergent_;  ///< what they add to V
  std::vector<SparseFunctional> constraints_;  ///< of cuts and bridges; those of the ties follow them
  MatrixXd constraints_on_edges_;
  std::vector<SparseFunctional> constraints_on_divergent_;
  /// The constraints on potentials: the orthonormal L_C⁻¹ A on the solenoidal unknowns, and their part on b.
  MatrixXd potential_constraints_, potential_constraints_on_divergent_;
  /// T, such that the constraints times T are orthonormal on those unknowns.
  MatrixXd constraint_basis_;
  MatrixXf flux_constraints_;  ///< the others, as rows that are orthonormal in z
};

}  // namespace tlsim::layout
