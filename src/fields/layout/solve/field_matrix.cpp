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
      near_tiles_(interaction.clusters().size()),
      panels_(families * interaction.clusters().size()) {
  const std::span<const Cluster> clusters = interaction.clusters();
  for (std::uint32_t k = 0; k < clusters.size(); ++k) {
    if (!clusters[k].children.empty()) continue;
    tiles_.push_back(k);
    for (const std::size_t node : nodes_of(k)) tile_of_node_[node] = k;
  }
  std::vector<std::size_t> last_seen_by(clusters.size(), none);
  for (const std::size_t tile : tiles_) {
    for (const std::size_t node : nodes_of(tile))
      for (const Neighbourhood near = interaction.near_nodes(node, 0, 0);
           const Neighbour other : std::span(near.neighbours, near.count))
        if (std::exchange(last_seen_by[tile_of_node_[other.node]], tile) != tile)
          near_tiles_[tile].push_back(tile_of_node_[other.node]);
    std::ranges::sort(near_tiles_[tile]);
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

void FieldMatrix::update(std::span<const Piece> pieces, const Execution& execution) {
  Update update;
  update.pieces.resize(interaction_.cell_count());
  for (const Panel& panel : panels_) update.old_sizes.push_back(panel.fields.size());
  for (const Piece& piece : pieces) {
    const auto [family, index] = piece.field;
    const std::size_t panel = families * tile_of_node_[piece.cell] + family;
    std::vector<std::size_t>& fields = panels_[panel].fields;
    if (fields.empty() || fields.back() < index) {
      slots_[family].resize(std::max(slots_[family].size(), index + 1));
      slots_[family][index].push_back({panel, fields.size()});
      fields.push_back(index);
    }
    update.pieces[piece.cell].emplace_back(&piece,
                                           *std::ranges::find(slots_[family][index], panel, &Slot::panel));
  }
  for (const Panel& panel : panels_) update.offsets.push_back(update.offsets.back() + panel.fields.size());
  update.densities.resize(tile_of_node_.size());
  update.values.resize(tile_of_node_.size());
  update.unknowns.resize(tile_of_node_.size());

  const auto for_each_block = [&](std::size_t own, auto visit) {
    for (const std::size_t tile : near_tiles_[own / families])
      for (std::size_t other = families * tile; other < families * (tile + 1) && other <= own; ++other)
        if (!panels_[own].fields.empty() && !panels_[other].fields.empty()) visit(other);
  };
  std::size_t added = 0;
  for (std::size_t own = 0; own < panels_.size(); ++own)
    for_each_block(own, [&](std::size_t other) {
      added += panels_[own].fields.size() * panels_[other].fields.size() -
               update.old_sizes[own] * update.old_sizes[other];
    });
  require_memory(static_cast<double>(added * sizeof(float)), "the layout's matrices");
  parallel_for(tiles_.size(), execution.threads, [&](std::size_t k, unsigned /*worker*/) {
    for (std::size_t own = families * tiles_[k]; own < families * (tiles_[k] + 1); ++own)
      for_each_block(own, [&](std::size_t other) {
        panels_[own].blocks[other].conservativeResizeLike(
            MatrixXf::Zero(std::ssize(panels_[own].fields), std::ssize(panels_[other].fields)));
      });
    list_densities(tiles_[k], update);
  });
  execution.begin("assembling the layout's matrices", tiles_.size());
  std::vector<std::vector<Floats>> scratch(execution.threads);
  parallel_for(tiles_.size(), execution.threads, [&](std::size_t item, unsigned worker) {
    fill_blocks(tiles_[tiles_.size() - 1 - item], update, scratch[worker]);  // the longest rows first
    execution.advance();
  });
}

/// Those of the tile's cells, and from them those of its box.
void FieldMatrix::list_densities(std::size_t tile, Update& update) {
  const std::size_t box = interaction_.box_of(tile), on_box = components_ * interaction_.moment_count(box);
  for (Panel& panel : std::span(panels_).subspan(families * tile, families))
    panel.sources.conservativeResizeLike(MatrixXf::Zero(as_count(on_box), std::ssize(panel.fields)));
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
  std::vector<Floats> sums;
  for (const std::size_t cell : interaction_.clusters()[tile].cells) {
    const std::size_t moments = components_ * interaction_.moment_count(cell);
    const auto [unknowns, old] =
        listed(mapped(update.pieces[cell], [](const auto& each) { return each.second; }));
    auto values = update.add(cell, tile, unknowns, old, moments);
    for (const auto& [piece, slot] : update.pieces[cell])
      values.row(std::ranges::find(unknowns, update.unknown_of(slot)) - unknowns.begin()) +=
          static_cast<float>(piece->weight) * Eigen::RowVectorXf::Map(piece->moments, as_count(moments));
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
    for (std::size_t place = 0; place < panels_[panel].fields.size(); ++place)
      slots.push_back({panel, place});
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
void FieldMatrix::fill_blocks(std::size_t tile, const Update& update, std::vector<Floats>& scratch) {
  scratch.resize(update.offsets.back());
  // For each near panel and each of the tile's own, the block that has its rows, and that with its columns.
  struct Near {
    std::size_t panel;
    std::array<MatrixXf*, families> rows{}, columns{};
  };
  const auto block_of = [&](std::size_t own, std::size_t other) {
    const auto found = panels_[own].blocks.find(other);
    return found == panels_[own].blocks.end() ? nullptr : &found->second;
  };
  std::vector<Near> near_panels;
  for (const std::size_t near : near_tiles_[tile])
    for (std::size_t other = families * near; other < families * (near + 1); ++other) {
      Near& blocks = near_panels.emplace_back(Near{other});
      for (std::size_t family = 0; family < families; ++family) {
        blocks.rows[family] = block_of(families * tile + family, other);
        blocks.columns[family] = block_of(other, families * tile + family);
      }
    }
  for (const std::size_t node : nodes_of(tile))
    update.for_new_fields(node, [&](std::span<const std::uint32_t> some, const Floats* sources) {
      kernels().fill_panel({interaction_.near_nodes(node, kernel_.green, components_), sources,
                            update.densities.data(), scratch.data()});
      for (const auto& [other, rows, columns] : near_panels) {
        const std::size_t old = update.old_sizes[other],
                          count = other / families <= tile ? panels_[other].fields.size() : old;
        Floats* const values = scratch.data() + update.offsets[other];
        for (std::size_t lane = 0; lane < some.size() && count > 0; ++lane) {
          const auto [own, place] = update.slot_of(some[lane], tile);
          if (MatrixXf* const block = rows[own % families])
            for (std::size_t k = 0; k < count; ++k)
              (*block)(as_count(place), as_count(k)) += values[k].lane[lane];
          if (MatrixXf* const block = columns[own % families])
            for (std::size_t k = 0; k < old; ++k)
              (*block)(as_count(k), as_count(place)) += values[k].lane[lane];
        }
        std::fill_n(values, count, Floats{});
      }
    });
}

}  // namespace tlsim::layout
