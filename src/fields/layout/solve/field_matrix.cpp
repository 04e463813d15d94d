#include "fields/layout/solve/field_matrix.hpp"

#include <utility>

#include "numerics/algebra/lanes.hpp"
#include "support/memory.hpp"

namespace tlsim::layout {

/// The fields by node, as a PanelTask takes them. Their unknowns count through the fields of all panels.
struct FieldMatrix::Update {
  /// Makes room for a node's fields, of which so many are old, and returns their moments as [field][moment].
  auto add(std::size_t node, std::size_t tile, std::vector<std::uint32_t> fields, std::size_t old,
           std::size_t moments) {
    const std::size_t stride = (fields.size() + 3) / 4 * 4;
    unknowns[node] = std::move(fields);
    values[node].resize(moments * stride);
    densities[node] = {values[node].data(), unknowns[node].data(),
                       static_cast<std::uint32_t>(unknowns[node].size()), static_cast<std::uint32_t>(old),
                       static_cast<std::uint32_t>(tile)};
    return MatrixXf::Map(values[node].data(), as_count(stride), as_count(moments));
  }

  /// Calls visit(their unknowns, their moments) for a node's new fields, sixteen at a time.
  void for_new_fields(std::size_t node, auto visit) const {
    const Densities& own = densities[node];
    const std::size_t stride = (own.count + 3) / 4 * 4;
    std::array<Floats, 2 * most_along * most_moments> lanes;
    for (std::size_t first = own.old; first < own.count; first += Floats::count) {
      const std::span some(own.unknowns + first, std::min(Floats::count, own.count - first));
      for (std::size_t m = 0; m * stride < values[node].size(); ++m) {
        lanes[m] = {};
        std::copy_n(own.moments + m * stride + first, some.size(), lanes[m].lane);
      }
      visit(some, lanes.data());
    }
  }

  std::uint32_t unknown_of(Slot slot) const {
    return static_cast<std::uint32_t>(offsets[slot.panel] + slot.place);
  }
  Slot slot_of(std::uint32_t unknown, std::size_t tile) const {
    std::size_t panel = families * tile;
    while (unknown >= offsets[panel + 1]) ++panel;
    return {panel, unknown - offsets[panel]};
  }

  std::vector<std::vector<std::pair<const Piece*, Slot>>> pieces;  ///< [cell]
  std::vector<std::size_t> offsets{0}, old_sizes{};                ///< [panel]
  std::vector<Densities> densities{};                              ///< [node]
  std::vector<std::vector<float>> values{};
  std::vector<std::vector<std::uint32_t>> unknowns{};
};

FieldMatrix::FieldMatrix(const Interaction& interaction, ScaledKernel kernel, std::size_t components)
    : interaction_(interaction),
      kernel_(kernel),
      components_(components),
      tile_of_node_(interaction.box_of(interaction.clusters().size())),
      pairs_of_tile_(interaction.clusters().size()),
      panels_(families * interaction.clusters().size()),
      sizes_(panels_.size()) {
  const std::span<const Cluster> clusters = interaction.clusters();
  for (std::uint32_t k = 0; k < clusters.size(); ++k) {
    if (!clusters[k].children.empty()) continue;
    tiles_.push_back(k);
    for (const std::size_t node : nodes_of(k)) tile_of_node_[node] = k;
  }
  std::vector<std::size_t> last_seen_by(clusters.size(), none);
  for (const std::size_t tile : tiles_)
    for (const std::size_t node : nodes_of(tile))
      for (const Neighbourhood near = interaction.near_nodes(node, 0, 0);
           const Neighbour neighbour : std::span(near.neighbours, near.count)) {
        const std::size_t other = tile_of_node_[neighbour.node];
        if (other > tile || std::exchange(last_seen_by[other], tile) == tile) continue;
        pairs_of_tile_[tile].push_back(pairs_.size());
        if (other != tile) pairs_of_tile_[other].push_back(pairs_.size());
        pairs_.push_back({tile, other});
      }
}

std::vector<std::size_t> FieldMatrix::nodes_of(std::size_t tile) const {
  std::vector<std::size_t> nodes = interaction_.clusters()[tile].cells;
  nodes.push_back(interaction_.box_of(tile));
  return nodes;
}

std::span<const FieldMatrix::Slot> FieldMatrix::slots_of(Field field) const {
  return field.index < slots_[field.family].size() ? slots_[field.family][field.index]
                                                   : std::span<const Slot>();
}

/// A panel takes its new fields in the order of their fingerprints, which does not depend on the rest of the
/// mesh.
void FieldMatrix::add_fields(std::span<const Piece> pieces) {
  std::vector<std::vector<std::pair<Fingerprint, std::size_t>>> added(panels_.size());
  for (const Piece& piece : pieces) {
    const auto [family, index] = piece.field;
    if (index < slots_[family].size()) continue;
    auto& fields = added[families * tile_of_node_[piece.cell] + family];
    if (fields.empty() || fields.back().second != index) fields.emplace_back(0, index);
    fields.back().first += piece.print;
  }
  for (std::size_t k = 0; k < panels_.size(); ++k) {
    std::ranges::sort(added[k]);
    std::vector<std::vector<Slot>>& slots = slots_[k % families];
    for (const auto& [print, index] : added[k]) {
      slots.resize(std::max(slots.size(), index + 1));
      slots[index].push_back({k, sizes_[k]++});
      panels_[k].print = fingerprint(panels_[k].print, print);
    }
    panels_[k].print = mixed(panels_[k].print);  // Equal panels then have equal old fields too.
  }
}

FieldMatrix::Block FieldMatrix::block_of(const TilePair& pair, std::size_t own, std::size_t other,
                                         float* entries, std::span<const std::size_t> sizes) {
  entries += pair.first;
  for (std::size_t k = 0;; ++k) {
    const std::size_t a = families * pair.own + k / families, b = families * pair.other + k % families,
                      rows = b <= a ? sizes[a] : 0;
    if (k == families * own + other) return {entries, as_count(rows), as_count(sizes[b])};
    entries += rows * sizes[b];
  }
}

/// All entries move to one new piece of memory, so that the old leaves no small holes in the heap.
void FieldMatrix::grow_blocks(std::span<const std::size_t> old_sizes, const Execution& execution) {
  const std::vector<std::size_t> models = models_among(mapped(pairs_, [&](const TilePair& pair) {
    const std::span<const Cluster> tiles = interaction_.clusters();
    Fingerprint print = placed(0, tiles[pair.own].box.low - tiles[pair.other].box.low);
    for (std::size_t family = 0; family < families; ++family)
      print = fingerprint(print, panels_[families * pair.own + family].print,
                          panels_[families * pair.other + family].print, pair.own == pair.other);
    return print;
  }));
  const std::vector<TilePair> old_pairs = pairs_;
  std::size_t count = 0;
  for (std::size_t k = 0; k < pairs_.size(); ++k) {
    TilePair& pair = pairs_[k];
    pair.is_model = models[k] == k;
    pair.first = pair.is_model ? count : pairs_[models[k]].first;
    for (std::size_t a = families * pair.own; a < families * (pair.own + 1) && pair.is_model; ++a)
      for (std::size_t b = families * pair.other; b < families * (pair.other + 1) && b <= a; ++b)
        count += sizes_[a] * sizes_[b];
  }
  require_memory(static_cast<double>(count * sizeof(float)), "the layout's matrices");
  const std::unique_ptr<float[]> old_entries =
      std::exchange(entries_, std::make_unique_for_overwrite<float[]>(count));
  for_each_batch(std::ssize(pairs_), 64, execution.threads, [&](Count first, Count some) {
    for (auto k = static_cast<std::size_t>(first); as_count(k) < first + some; ++k)
      for (std::size_t own = 0; own < families && pairs_[k].is_model; ++own)
        for (std::size_t other = 0; other < families; ++other) {
          const Block old = block_of(old_pairs[k], own, other, old_entries.get(), old_sizes);
          block_of(pairs_[k], own, other).setZero().topLeftCorner(old.rows(), old.cols()) = old;
        }
  });
}

void FieldMatrix::update(std::span<const Piece> pieces, const Execution& execution) {
  Update update;
  update.old_sizes = sizes_;
  add_fields(pieces);
  grow_blocks(update.old_sizes, execution);
  update.pieces.resize(interaction_.cell_count());
  for (const Piece& piece : pieces) {
    const auto [family, index] = piece.field;
    const std::size_t panel = families * tile_of_node_[piece.cell] + family;
    update.pieces[piece.cell].emplace_back(&piece,
                                           *std::ranges::find(slots_[family][index], panel, &Slot::panel));
  }
  for (const std::size_t size : sizes_) update.offsets.push_back(update.offsets.back() + size);
  update.densities.resize(tile_of_node_.size());
  update.values.resize(tile_of_node_.size());
  update.unknowns.resize(tile_of_node_.size());
  parallel_for(tiles_.size(), execution.threads,
               [&](std::size_t k, unsigned /*worker*/) { list_densities(tiles_[k], update); });
  execution.begin("assembling the layout's matrices", tiles_.size());
  std::vector<FloatRows> scratch(execution.threads);
  parallel_for(tiles_.size(), execution.threads, [&](std::size_t item, unsigned worker) {
    fill_blocks(tiles_[tiles_.size() - 1 - item], update, scratch[worker]);  // the longest rows first
    execution.advance();
  });
}

/// Those of the tile's cells, and from them those of its box.
void FieldMatrix::list_densities(std::size_t tile, Update& update) {
  const std::size_t box = interaction_.box_of(tile), on_box = components_ * interaction_.moment_count(box);
  for (std::size_t panel = families * tile; panel < families * (tile + 1); ++panel)
    panels_[panel].sources.conservativeResizeLike(MatrixXf::Zero(as_count(on_box), as_count(sizes_[panel])));
  // Sorts the old before the new, keeps each once, and gives them with the count of old ones.
  const auto listed = [&](const std::vector<Slot>& slots) {
    std::vector<std::uint32_t> unknowns;
    std::size_t old = 0;
    for (const bool is_new : {false, true}) {
      old = unknowns.size();
      for (const Slot slot : slots)
        if (is_new == (slot.place >= update.old_sizes[slot.panel]) &&
            (unknowns.empty() || unknowns.back() != update.unknown_of(slot)))
          unknowns.push_back(update.unknown_of(slot));
    }
    return std::pair(unknowns, old);
  };
  FloatRows sums;
  for (const std::size_t cell : interaction_.clusters()[tile].cells) {
    const std::size_t moments = components_ * interaction_.moment_count(cell);
    const auto [unknowns, old] =
        listed(mapped(update.pieces[cell], [](const auto& each) { return each.second; }));
    auto values = update.add(cell, tile, unknowns, old, moments);
    for (const auto& [piece, slot] : update.pieces[cell])
      values.row(std::ranges::find(unknowns, update.unknown_of(slot)) - unknowns.begin()) +=
          piece->weight * Eigen::RowVectorXf::Map(piece->moments, as_count(moments));
    update.for_new_fields(cell, [&](std::span<const std::uint32_t> some, const Floats* x) {
      set_to_zeros(sums, on_box);
      interaction_.add_to_box(cell, components_, x, sums.data());
      for (std::size_t lane = 0; lane < some.size(); ++lane) {
        const auto [panel, place] = update.slot_of(some[lane], tile);
        for (std::size_t m = 0; m < on_box; ++m)
          panels_[panel].sources(as_count(m), as_count(place)) += sums[m].lane[lane];
      }
    });
  }
  std::vector<Slot> slots;
  for (std::size_t panel = families * tile; panel < families * (tile + 1); ++panel)
    for (std::size_t place = 0; place < sizes_[panel]; ++place) slots.push_back({panel, place});
  if (interaction_.near_nodes(box, 0, 0).count == 0) slots.clear();
  const auto [unknowns, old] = listed(slots);
  auto values = update.add(box, tile, unknowns, old, on_box);
  for (Count row = 0; const std::uint32_t unknown : unknowns) {
    const auto [panel, place] = update.slot_of(unknown, tile);
    values.row(row++) = panels_[panel].sources.col(as_count(place));
  }
}

/// A tile works out the rows of its new fields, but for the columns of the new fields on later tiles. So no
/// two threads write the same entry.
void FieldMatrix::fill_blocks(std::size_t tile, const Update& update, FloatRows& scratch) {
  scratch.resize(update.offsets.back());
  // For each near panel and each of the tile's own, the block that has its rows, and that with its columns.
  struct Near {
    std::size_t panel;
    std::array<float*, families> rows{}, columns{};
  };
  std::vector<Near> near_panels;
  std::vector<char> is_filled(pairs_of_tile_.size(), 0);
  for (const std::size_t k : pairs_of_tile_[tile]) {
    const TilePair& pair = pairs_[k];
    if (!pair.is_model) continue;
    const std::size_t near = pair.own + pair.other - tile;
    is_filled[near] = 1;
    for (std::size_t b = 0; b < families; ++b) {
      Near& blocks = near_panels.emplace_back(Near{families * near + b});
      for (std::size_t a = 0; a < families; ++a) {
        if (blocks.panel <= families * tile + a) blocks.rows[a] = block_of(pair, a, b).data();
        if (blocks.panel >= families * tile + a) blocks.columns[a] = block_of(pair, b, a).data();
      }
    }
  }
  std::vector<Neighbour> neighbours;
  for (const std::size_t node : nodes_of(tile)) {
    Neighbourhood near = interaction_.near_nodes(node, kernel_.green, components_);
    neighbours.clear();
    std::ranges::copy_if(std::span(near.neighbours, near.count), std::back_inserter(neighbours),
                         [&](Neighbour other) { return is_filled[tile_of_node_[other.node]] != 0; });
    if (neighbours.empty()) continue;
    near.neighbours = neighbours.data();
    near.count = neighbours.size();
    update.for_new_fields(node, [&](std::span<const std::uint32_t> some, const Floats* sources) {
      kernels().fill_panel({near, sources, update.densities.data(), scratch.data()});
      for (const auto& [other, rows, columns] : near_panels) {
        const std::size_t old = update.old_sizes[other],
                          count = other / families <= tile ? sizes_[other] : old;
        Floats* const values = scratch.data() + update.offsets[other];
        for (std::size_t lane = 0; lane < some.size() && count > 0; ++lane) {
          const auto [own, place] = update.slot_of(some[lane], tile);
          if (float* const block = rows[own % families])
            for (std::size_t k = 0; k < count; ++k) block[place + k * sizes_[own]] += values[k].lane[lane];
          if (float* const block = columns[own % families])
            for (std::size_t k = 0; k < old; ++k) block[k + place * sizes_[other]] += values[k].lane[lane];
        }
        std::fill_n(values, count, Floats{});
      }
    });
  }
}

}  // namespace tlsim::layout
