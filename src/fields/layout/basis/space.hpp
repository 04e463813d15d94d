#pragma once

// The fields over the whole mesh whose flux is continuous from cell to cell, in two families.
//
// The solenoidal ones are the curls of continuous potentials that are constant along each edge of the metal.
// The divergent ones each belong to one cell. The net flux of a cell flows along a spanning tree of the mesh
// to a cut; in a gap without a cut, the net fluxes must sum to zero.
//
// The inner layers of a cell add fields of both families that have no net flux across the gap. Here a `cell`
// is the number of a layer, of which the mesh's cells are the first.
//
// Some fields of each family are unknowns. The rest, up to each cell's degrees, are enrichment functions.

#include <span>
#include <vector>

#include "fields/layout/basis/basis.hpp"
#include "fields/layout/mesh/layers.hpp"
#include "support/parallel.hpp"

namespace tlsim::layout {

struct Term {
  std::size_t cell;
  LocalField field;
  double weight = 1;
};

/// A sum of local fields.
using GlobalField = std::vector<Term>;

struct Family {
  std::vector<GlobalField> unknowns;
  std::vector<GlobalField> enrichments;
};

class Space {
 public:
  /// Layers whose shapes agree to that `precision` share their basis.
  Space(const Mesh& mesh, bool with_divergence, Films is_film, const Execution& execution,
        double precision = 1e-8);

  std::span<const CellLayer> layers() const { return layers_; }
  /// So many of the first have an area, and the rest are the edges of a film.
  std::size_t area_layers() const {
    return static_cast<std::size_t>(std::ranges::count(layers_, false, &CellLayer::is_edge));
  }
  const Family& solenoidal() const { return solenoidal_; }
  const Family& divergent() const { return divergent_; }
  /// The first so many solenoidal unknowns are the potentials of the metal's edges.
  std::size_t edge_potentials() const { return edge_potentials_; }
  /// The cells of each gap that has no cut.
  const std::vector<std::vector<std::size_t>>& closed_gaps() const { return closed_gaps_; }

  const std::vector<CellBasis>& bases() const { return bases_; }
  /// A local vector has a number for each field of each cell.
  std::size_t local_size() const { return offsets_.back(); }
  std::size_t offset(std::size_t cell) const { return offsets_[cell]; }
  std::size_t index_of(std::size_t cell, LocalField field) const {
    return offsets_[cell] + bases_[cell].index_of(field);
  }
  /// Of a cell's fields, those that the unknowns and their fluxes are made of, rising.
  std::span<const std::size_t> used_fields(std::size_t cell) const { return used_fields_[cell]; }

  /// Makes unknowns of the chosen enrichment functions, and raises the degrees where those run out.
  void refine(const std::vector<bool>& solenoidal, const std::vector<bool>& divergent,
              const Execution& execution);
  Complex place_of(const GlobalField& field) const { return layers_[field[0].cell].shape.edge.at(0); }
  /// Whether no higher enrichment function will follow this one.
  static bool is_last(const GlobalField& field);

  /// A unit flux along each link of the tree.
  std::span<const GlobalField> links() const { return links_; }
  /// From amplitudes of the divergent unknowns, those of the links that carry their net divergence away.
  void set_link_fluxes(const double* divergent, double* of_links) const;
  /// The transpose of that.
  void add_link_loads(const double* on_links, double* divergent) const;

 private:
  /// The flux leaves `cell` by a radial edge (side 0 or 1) or the axis (2) into `parent`, or out of a cut.
  struct TreeLink {
    std::size_t cell, side, parent;
    std::size_t unknown = none;  ///< of the cell's net divergence
  };

  void grow_tree();
  void add_potentials();
  void set_degrees(const std::vector<Degrees>& degrees, const Execution& execution);
  void list_used_fields();
  void add_enrichments(std::size_t k, const std::vector<Degrees>& old, const std::vector<Degrees>& degrees);
  void add_joints(std::size_t k, const std::vector<Degrees>& old, const std::vector<Degrees>& degrees);
  /// The layer that shares the fields on a radial edge: itself at a cut, or `none` if there are no such
  /// fields. Each radial edge belongs to the cell before it.
  std::size_t beyond_radial(std::size_t k, std::size_t end) const;

  const Mesh& mesh_;
  bool with_divergence_;
  std::vector<CellLayer> layers_;
  std::vector<std::size_t> models_;  ///< of each layer: the first that differs from it only by a shift
  std::vector<CellBasis> bases_;
  std::vector<std::size_t> offsets_;
  std::vector<std::vector<std::size_t>> used_fields_;
  Family solenoidal_, divergent_;
  std::size_t edge_potentials_ = 0;
  std::vector<TreeLink> tree_;  ///< parents first
  std::vector<GlobalField> links_;
  std::vector<std::vector<std::size_t>> closed_gaps_;
};

/// The part of a space that belongs to one face, whose own mesh numbers its cells from 0.
struct FaceSpace {
  const Space& whole;
  std::size_t first_cell = 0;
};

}  // namespace tlsim::layout
