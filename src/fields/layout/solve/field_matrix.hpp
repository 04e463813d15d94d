#pragma once

// An energy between the fields that are in use, as an H² matrix (Hackbusch, Khoromskij and Sauter, 2000).
//
// A cell has some thirty moments but only a few such fields, so this is far cheaper to apply than G. The
// leaves of the clusters are its tiles. Tiles that are near each other have dense blocks between the fields
// that touch them, and the others meet through their boxes. Pairs of tiles that are shifted copies of each
// other, with all their fields, share their blocks.

#include <memory>

#include "fields/layout/integrals/interaction.hpp"
#include "fields/layout/mesh/equal_parts.hpp"
#include "numerics/algebra/lanes.hpp"

namespace tlsim::layout {

class FieldMatrix {
 public:
  /// The fields come in families, which have blocks of their own, since most products need only one.
  static constexpr std::size_t families = 2;
  struct Field {
    std::size_t family = 0;
    std::size_t index = none;  ///< `none` stands for a row of zeros
  };
  /// Of the first family.
  static std::vector<Field> fields_of(std::span<const std::size_t> indices) {
    return mapped(indices, [](std::size_t index) { return Field{0, index}; });
  }
  /// One field's moments on one cell.
  struct Piece {
    Field field;
    std::size_t cell;
    const float* moments;
    float weight;
    Fingerprint print;  ///< as seen from the origin of its tile
  };

  FieldMatrix(const Interaction& interaction, ScaledKernel kernel, std::size_t components);

  Complex origin_of_tile(std::size_t cell) const {
    return interaction_.clusters()[tile_of_node_[cell]].box.low;
  }
  /// Takes the pieces of all fields, by rising index within a family, and adds the fields that are new.
  void update(std::span<const Piece> pieces, const Execution& execution);

  /// The block between two lists of fields, which is applied without being formed.
  class Product {
   public:
    Product(const FieldMatrix& matrix, std::span<const Field> from, std::span<const Field> to);
    /// Replaces sixteen vectors over `from` by their right-hand sides on `to`.
    void operator()(FloatRows& x, unsigned threads) const;
    /// The same for vectors that are zero before row `first`, and may end early. It gives so many rows.
    void apply(FloatRows& x, std::size_t first, std::size_t rows, unsigned threads) const;

   private:
    struct Plan;
    struct Buffer;
    void add_near(const Buffer& sources, const Buffer& potentials, std::size_t share,
                  std::size_t shares) const;

    std::shared_ptr<const Plan> plan_;
  };

 private:
  /// The fields of one family on one tile. Its number is families · tile + family.
  struct Panel {
    MatrixXf sources;       ///< [component and moment of the tile's box][field]
    Fingerprint print = 0;  ///< of its fields in their order
  };
  /// A tile and one up to it that is near.
  struct TilePair {
    std::size_t own, other;
    std::size_t first = 0;  ///< of its entries
    bool is_model = false;  ///< whether it fills the entries that it shares
  };
  using Block = Eigen::Map<MatrixXf>;
  struct Slot {
    std::size_t panel, place;
  };
  struct Update;

  std::span<const Slot> slots_of(Field field) const;
  /// Its cells, and then its box.
  std::vector<std::size_t> nodes_of(std::size_t tile) const;
  void add_fields(std::span<const Piece> pieces);
  /// [own field][other's], between two families, for panels of those sizes. A tile with itself has no block
  /// above the diagonal.
  static Block block_of(const TilePair& pair, std::size_t own, std::size_t other, float* entries,
                        std::span<const std::size_t> sizes);
  Block block_of(const TilePair& pair, std::size_t own, std::size_t other) const {
    return block_of(pair, own, other, entries_.get(), sizes_);
  }
  void grow_blocks(std::span<const std::size_t> old_sizes, const Execution& execution);
  void list_densities(std::size_t tile, Update& update);
  void fill_blocks(std::size_t tile, const Update& update, FloatRows& scratch);

  const Interaction& interaction_;
  ScaledKernel kernel_;
  std::size_t components_;
  std::vector<std::size_t> tiles_;  ///< as clusters
  std::vector<std::uint32_t> tile_of_node_;
  std::vector<TilePair> pairs_;
  std::vector<std::vector<std::size_t>> pairs_of_tile_;
  std::unique_ptr<float[]> entries_;  ///< of all blocks
  std::vector<Panel> panels_;
  std::vector<std::size_t> sizes_;                              ///< [panel]: its count of fields
  std::array<std::vector<std::vector<Slot>>, families> slots_;  ///< [family][field]
};

}  // namespace tlsim::layout
