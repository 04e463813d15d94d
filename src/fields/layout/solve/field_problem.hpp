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
  double highest_omega = infinity;  ///< fields whose electric energy is slight up to here get none

  /// With the other face as its lid.
  Substrate stack(std::size_t face) const;
  std::vector<Sheet> sheets() const;
};

/// Fields by their unknowns. As local vectors they are ten times as large.
struct Fields {
  MatrixXd z, solenoidal;

  Count count() const { return std::max(z.cols(), solenoidal.cols()); }
  Fields some(Count first, Count columns) const {
    const auto part = [&](const MatrixXd& all) {
      return all.rows() > 0 ? MatrixXd(all.middleCols(first, columns)) : MatrixXd(0, columns);
    };
    return {part(z), part(solenoidal)};
  }
  Fields times(const MatrixXd& combinations, unsigned threads) const {
    return {product(z, combinations, threads), product(solenoidal, combinations, threads)};
  }
};

class FieldProblem {
 public:
  FieldProblem(const Assembly& assembly, const AssemblyMesh& mesh, const ProblemSettings& settings,
               const Execution& execution);

  void refine(const std::vector<bool>& solenoidal, const std::vector<bool>& divergent);
  const Space& space() const { return space_; }
  std::size_t unknown_count() const;
  Count divergent_size() const { return tie_scales_.size() + std::ssize(magnetic_.unknowns()); }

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
    MatrixXf solenoidal;  ///< the part of least energy that goes with z
    MatrixXd image;       ///< H z
  };
  /// z must keep the constraints, as `constrained` makes it.
  Response respond(const MatrixView<double>& z) const;
  MatrixXd constrained(const MatrixView<double>& z, unsigned threads) const;
  /// Some rows of the local vectors of up to sixteen fields, for rising row numbers. Fields without a z are
  /// static.
  FloatRows local_rows(std::span<const Count> rows, const Fields& fields, unsigned threads) const;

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

  /// Frees what only the functions above need. Those below still work.
  void drop_matrices();

  /// C or K times up to sixteen fields, as local vectors.
  LocalRows loads(EnergyOperator::Kind kind, Fields fields) const;
  /// eps_r ∂C/∂eps_r between fields.
  MatrixXd substrate_energies(std::size_t face, const Fields& fields) const;
  /// For each cavity, what its capacitance lacks between local vectors, of which the last have these z.
  std::vector<std::pair<Cavity, MatrixXd>> cavity_capacitances(const MatrixXd& local,
                                                               const MatrixXd& z) const;
  /// One row, for local vectors.
  MatrixXd voltage_of(const Voltage& voltage, const MatrixXd& local) const;
  /// [node][node]: what the leads add in series with their nodes.
  MatrixXd lead_inductances() const;

  /// [enrichment function][field]: a residual on each, over the root of its energy. The square is about the
  /// energy that would be gained with that enrichment function.
  struct Indicators {
    MatrixXf electric, magnetic;
  };
  /// The electric residual is C m, for the `electric` fields. The magnetic one adds K times the fields with
  /// that z, and takes off the currents in the constraints, and the `currents` into the nodes, as
  /// [node][field].
  Indicators indicators(Fields electric, const MatrixXd& z, const MatrixXd& currents) const;

 private:
  void update();
  void update_ports();
  /// Gives the a and b of `of_leads_`.
  std::array<MatrixXd, 2> update_leads();
  void prepare_constraints();
  void add_tie_constraints(MatrixXd& on_divergent_unknowns);
  /// [node][lead]
  MatrixXd nodes_of_leads() const;
  /// Replace x by L⁻¹ x and by L⁻ᵀ x, for K.
  void divide_by_lower(std::span<Floats> x, unsigned threads) const;
  void divide_by_upper(std::span<Floats> x, unsigned threads) const;
  MatrixXd lower_solved(const MatrixView<double>& x, unsigned threads) const;
  MatrixXd on_edges(const MatrixXd& loads) const;
  MatrixXd as_solenoidal(const MatrixXd& loads_on_edges) const;
  MatrixXd on_divergent(const MatrixXd& loads) const;
  /// The rows of a global vector after the solenoidal ones, for some b.
  FloatRows divergent_rows(std::span<const Floats> b) const;
  /// For up to sixteen fields.
  FloatRows as_global(const Fields& fields, unsigned threads) const;
  MatrixXd on_global(const MatrixXd& loads) const;
  FloatRows on_global(const LocalRows& loads) const;
  MatrixXd on_global(std::span<const SparseFunctional> functionals) const;
  MatrixXd divergent_part(const MatrixXd& global_loads) const;
  FloatRows divergent_part(std::span<const Floats> global_loads) const;
  unsigned team_size() const;
  /// Replaces z by H z, and gives the solenoidal part.
  FloatRows respond(FloatRows& z, unsigned threads) const;
  /// The electric loads of x, from one of the products and from the leads. x has the rows of a global vector
  /// from `first` on, and the loads have its last rows.
  FloatRows global_loads(const LaneMap& product, Count first, FloatRows x, unsigned threads) const;
  /// Leads add a bᵀ + b aᵀ to an electric energy, where a is the voltage at each cut. This gives b, as local
  /// vectors and on `global` ones.
  MatrixXf lead_loads(LeadEnergy& leads, MatrixXd& global) const;
  void subtract_currents(const MatrixXd& z, const MatrixXd& currents, LocalRows& residuals) const;
  bool is_quiet(const GlobalField& field, std::span<const Sheet> sheets) const;
  void lower_energies_of_wires();
  std::vector<FieldMatrix::Field> global_rows() const;
  Count global_size() const { return as_count(space_.global_size()); }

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
    Integrals(const Space& space, std::size_t layers, std::vector<GreenMatrix> greens,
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

  /// V, as local vectors. At a cut it includes the flux that a field sends through the lead.
  MatrixXf ports_;
  MatrixXd ports_on_edges_, ports_on_divergent_;
  /// The voltage at each cut, and then the penalties, whose squares add to twice the electric energy.
  std::vector<SparseFunctional> at_cuts_;
  MatrixXf lead_loads_;
  std::array<MatrixXf, 2> of_leads_;  ///< aᵀ and bᵀ of the leads and the penalties, on global vectors
  /// The electric energy from the solenoidal rows to the rest, and from the rest to all.
  std::array<LaneMap, 2> products_;
  std::vector<PlateTies> ties_;                ///< of each cavity
  VectorXd tie_scales_;                        ///< L⁻¹ for their unknowns
  std::vector<SparseFunctional> constraints_;  ///< of cuts and bridges; those of the ties follow them
  MatrixXd constraints_on_edges_;
  std::vector<SparseFunctional> constraints_on_divergent_;
  /// The constraints on potentials: the orthonormal L_C⁻¹ A on the solenoidal unknowns, and their part on b.
  MatrixXd potential_constraints_, potential_constraints_on_divergent_;
  std::array<MatrixXf, 2> potential_rows_;  ///< the transposes of those two
  /// T, such that the constraints times T are orthonormal on those unknowns.
  MatrixXd constraint_basis_;
  MatrixXf flux_constraints_;  ///< the others, as rows that are orthonormal in z
};

}  // namespace tlsim::layout
