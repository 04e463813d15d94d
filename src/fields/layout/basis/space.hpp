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

#include <deque>
#include <span>
#include <vector>

#include "fields/layout/basis/basis.hpp"
#include "fields/layout/mesh/equal_parts.hpp"
#include "numerics/algebra/lanes.hpp"
#include "support/parallel.hpp"

namespace tlsim::layout {

struct Term {
  std::size_t cell;
  LocalField field;
  float weight = 1;
};

/// A sum of local fields.
using GlobalField = std::vector<Term>;

/// Up to sixteen local vectors. In one piece they would be the largest thing of all, and fit no hole in the
/// heap.
using LocalRows = std::deque<Floats>;

/// One term of one field that is in use.
struct Incidence {
  std::uint32_t local, global;  ///< its rows in those vectors
  float weight;
};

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

  const EqualParts& equal_parts() const { return equal_parts_; }
  /// Equal for terms that differ only as their origins do.
  Fingerprint print_of(const Term& term, Complex origin) const;
  /// For each field, the first that lies alike in an equal part, which may be itself.
  std::vector<std::size_t> peers_among(std::span<const GlobalField> fields) const;

  const std::vector<CellBasis>& bases() const { return bases_; }
  /// A local vector has a number for each field of each cell.
  std::size_t local_size() const { return offsets_.back(); }
  std::size_t offset(std::size_t cell) const { return offsets_[cell]; }
  std::size_t index_of(std::size_t cell, LocalField field) const {
    return offsets_[cell] + bases_[cell].index_of(field);
  }
  /// A global vector has a number for each solenoidal unknown, each link of the tree, and each divergent
  /// unknown.
  std::size_t global_size() const {
    return solenoidal_.unknowns.size() + links_.size() + divergent_.unknowns.size();
  }
  /// By rising local row, of all cells or of one.
  std::span<const Incidence> incidences() const { return incidences_; }
  std::span<const Incidence> incidences(std::size_t cell) const {
    return incidences().subspan(first_incidences_[cell],
                                first_incidences_[cell + 1] - first_incidences_[cell]);
  }
  /// Of a cell's fields, those that have an incidence, rising.
  std::vector<std::size_t> used_fields(std::size_t cell) const;

  /// Makes unknowns of the chosen enrichment functions, and raises the degrees where those run out.
  void refine(const std::vector<bool>& solenoidal, const std::vector<bool>& divergent,
              const Execution& execution);
  Complex place_of(const GlobalField& field) const { return layers_[field[0].cell].shape.edge.at(0); }
  /// Whether no higher enrichment function will follow this one.
  static bool is_last(const GlobalField& field);

  /// A unit flux along each link of the tree.
  std::span<const GlobalField> links() const { return links_; }
  /// From amplitudes of the divergent unknowns, those of the links that carry their net divergence away.
  void set_link_fluxes(const Floats* divergent, Floats* of_links) const;
  /// The transpose of that. A Row is a double, or Floats.
  template <class Row>
  void add_link_loads(const Row* on_links, Row* divergent) const;

 private:
  /// The flux leaves `cell` for `parent`, which at a cut is the count of cells.
  struct TreeLink {
    std::size_t cell, parent;
    std::size_t index;           ///< among the links
    float sign;                  ///< of that link's own flux
    std::size_t unknown = none;  ///< of the cell's net divergence
  };

  void grow_tree();
  void add_potentials();
  void set_degrees(const std::vector<Degrees>& degrees, const Execution& execution);
  void list_incidences();
  void add_enrichments(std::size_t k, const std::vector<Degrees>& old, const std::vector<Degrees>& degrees);
  void add_joints(std::size_t k, const std::vector<Degrees>& old, const std::vector<Degrees>& degrees);
  /// The layer that shares the fields on a radial edge: itself at a cut, or `none` if there are no such
  /// fields. Each radial edge belongs to the cell before it.
  std::size_t beyond_radial(std::size_t k, std::size_t end) const;

  const Mesh& mesh_;
  bool with_divergence_;
  std::vector<CellLayer> layers_;
  EqualParts equal_parts_;
  std::vector<CellBasis> bases_;
  std::vector<std::size_t> offsets_;
  std::vector<Incidence> incidences_;
  std::vector<std::size_t> first_incidences_;  ///< [cell]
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
