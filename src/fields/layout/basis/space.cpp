#include "fields/layout/basis/space.hpp"

#include <map>
#include <utility>

namespace tlsim::layout {
namespace {

using FieldKind = LocalField::Kind;

/// Flux counts towards +s through a radial edge, and outward through the axis.
constexpr std::array<float, 3> outward{-1, 1, 1};
constexpr std::array<std::size_t, 3> opposite_side{1, 0, 2};

/// A view of a row, which is one number or Floats.
template <class Row>
auto as_array(Row& row) {
  if constexpr (std::is_arithmetic_v<Row>)
    return Eigen::Array<double, 1, 1>::Map(&row);
  else
    return Eigen::Array<float, Floats::count, 1>::Map(row.lane);
}

}  // namespace

Space::Space(const Mesh& mesh, bool with_divergence, Films is_film, const Execution& execution,
             double precision)
    : mesh_(mesh),
      with_divergence_(with_divergence),
      layers_(layers_of(mesh, with_divergence ? is_film : Films{})),
      equal_parts_(mesh, layers_, precision),
      bases_(layers_.size()) {
  add_potentials();
  if (with_divergence) grow_tree();
  std::vector<Degrees> degrees;
  degrees.reserve(layers_.size());
  for (const CellLayer& layer : layers_) {
    // Towards the corners of thin metal the series converges slowly, so its error shows only in more terms.
    const bool is_thin = mesh.cells[layer.cell].shape.width_at(0) > 4 * layer.detail;
    degrees.push_back({least_degrees.along + (is_thin ? 2 : 0), layer.is_edge ? 0 : least_degrees.across});
  }
  set_degrees(degrees, execution);
  // A field that varies along the gap needs its quadratic term from the start.
  const auto first = [&](const Family& family) {
    std::vector<bool> chosen;
    chosen.reserve(family.enrichments.size());
    for (const GlobalField& field : family.enrichments)
      chosen.push_back(field[0].field.j == 1 &&
                       field[0].field.i <= (field[0].field.kind == FieldKind::solenoidal ? 1 : 2));
    return chosen;
  };
  refine(first(solenoidal_), first(divergent_), execution);
  std::vector<std::size_t> net_divergence(layers_.size());
  for (std::size_t k = 0; k < divergent_.unknowns.size(); ++k)
    if (const Term& term = divergent_.unknowns[k][0];
        term.field.kind == FieldKind::divergent && term.field.i == 1)
      net_divergence[term.cell] = k;
  for (TreeLink& link : tree_) link.unknown = net_divergence[link.cell];
}

void Space::add_potentials() {
  const std::vector<Cell>& cells = mesh_.cells;
  const std::vector<std::size_t> gap_of = gaps_of(mesh_);
  DisjointSets edges(cells.size());
  for (std::size_t k = 0; k < cells.size(); ++k)
    if (const std::size_t next = cells[k].neighbours[1]; next != none) edges.unite(k, next);
  // A potential of 1 on an edge has the field of −1 on the vertices facing it. A gap's first edge is zero.
  std::vector<GlobalField> of_edge(cells.size()), of_vertex(mesh_.vertex_on_metal.size());
  for (std::size_t k = 0; k < cells.size(); ++k)
    for (std::size_t end = 0; end < 2; ++end) {
      if (mesh_.vertex_on_metal[cells[k].vertices[end]]) continue;
      of_vertex[cells[k].vertices[end]].push_back({k, {FieldKind::solenoidal, end}, 1});
      if (edges.find(k) != gap_of[k]) of_edge[edges.find(k)].push_back({k, {FieldKind::solenoidal, end}, -1});
    }
  const auto is_used = [](const GlobalField& field) { return !field.empty(); };
  std::ranges::copy_if(of_edge, std::back_inserter(solenoidal_.unknowns), is_used);
  edge_potentials_ = solenoidal_.unknowns.size();
  std::ranges::copy_if(of_vertex, std::back_inserter(solenoidal_.unknowns), is_used);
}

/// The links are chosen by Kruskal's rule, from the cuts, then the axes, and then the radial edges in their
/// order. So equal parts get equal links, wherever the paths through them lead.
void Space::grow_tree() {
  const std::vector<Cell>& cells = mesh_.cells;
  const std::size_t outside = cells.size();
  std::vector<std::vector<TreeLink>> around(outside + 1);  // the links that would lead into each cell
  DisjointSets joined(outside + 1);
  const auto join = [&](std::size_t cell, std::size_t side, std::size_t other) {
    if (joined.find(cell) == joined.find(other)) return;
    joined.unite(cell, other);
    around[other].push_back({cell, other, links_.size(), 1});
    around[cell].push_back({other, cell, links_.size(), -1});
    links_.push_back({{cell, {FieldKind::flux, side}, outward[side]}});
    if (other != outside)
      links_.back().push_back({other, {FieldKind::flux, opposite_side[side]}, -outward[opposite_side[side]]});
  };
  for (std::size_t k = 0; k < cells.size(); ++k)
    for (std::size_t end = 0; end < 2; ++end)
      if (cells[k].neighbours[end] == none) join(k, end, outside);
  for (std::size_t k = 0; k < cells.size(); ++k)
    if (cells[k].twin != none) join(k, 2, cells[k].twin);
  for (std::size_t k = 0; k < cells.size(); ++k)
    if (cells[k].neighbours[1] != none && !mesh_.vertex_on_metal[cells[k].vertices[1]])
      join(k, 1, cells[k].neighbours[1]);
  std::vector<bool> reached(outside + 1, false);
  const auto spread_from = [&](std::size_t root) {
    std::vector<std::size_t> queue{root};
    for (std::size_t next = 0; next < queue.size(); ++next) {
      reached[queue[next]] = true;
      for (const TreeLink& link : around[queue[next]])
        if (!reached[link.cell]) queue.push_back(tree_.emplace_back(link).cell);
    }
    return queue;
  };
  spread_from(outside);
  for (std::size_t k = 0; k < cells.size(); ++k)
    if (!reached[k]) closed_gaps_.push_back(spread_from(k));
}

std::size_t Space::beyond_radial(std::size_t k, std::size_t end) const {
  const std::size_t other = layers_[k].neighbours[end];
  return end == 0 && other != k ? none : other;
}

void Space::add_enrichments(std::size_t k, const std::vector<Degrees>& old,
                            const std::vector<Degrees>& degrees) {
  const bool is_whole = layers_[k].outer == none;
  for (std::size_t i = 1; i <= degrees[k].along; ++i)
    for (std::size_t across = is_whole ? 1 : 2; across <= degrees[k].across; ++across) {
      if (i <= old[k].along && across <= old[k].across) continue;
      if (with_divergence_) divergent_.enrichments.push_back({{k, {FieldKind::divergent, i, across}}});
      if (i > 1 && across > 1) solenoidal_.enrichments.push_back({{k, {FieldKind::solenoidal, i, across}}});
    }
  // A field on a side belongs to both its cells.
  if (const std::size_t twin = is_whole ? mesh_.cells[k].twin : none; twin != none && k < twin)
    for (std::size_t i = std::max<std::size_t>(2, std::min(old[k].along, old[twin].along) + 1);
         i <= std::min(degrees[k].along, degrees[twin].along); ++i)
      solenoidal_.enrichments.push_back(
          {{k, {FieldKind::solenoidal, i}}, {twin, {FieldKind::solenoidal, i}, i % 2 == 0 ? 1.0F : -1.0F}});
  for (std::size_t end = 0; end < 2; ++end) {
    const std::size_t other = beyond_radial(k, end);
    if (other == none) continue;
    for (std::size_t across = std::max<std::size_t>(2, std::min(old[k].across, old[other].across) + 1);
         across <= std::min(degrees[k].across, degrees[other].across); ++across) {
      GlobalField& field =
          solenoidal_.enrichments.emplace_back(GlobalField{{k, {FieldKind::solenoidal, end, across}}});
      if (other != k) field.push_back({other, {FieldKind::solenoidal, 0, across}});
    }
  }
}

/// The fields on the line between a layer and the next outer one, which move voltage or flux between them.
void Space::add_joints(std::size_t k, const std::vector<Degrees>& old, const std::vector<Degrees>& degrees) {
  const auto joint = [&](std::size_t layer, FieldKind kind, std::size_t i) {
    return GlobalField{{layer, {kind, i, 1}}, {layers_[layer].outer, {kind, i, 0}}};
  };
  const std::size_t outer = layers_[k].outer;
  const bool is_edge = layers_[k].is_edge;
  const auto shared = [&](const std::vector<Degrees>& of) {
    std::size_t least = std::min(of[k].along, of[outer].along);
    for (std::size_t layer = outer; layer != none && is_edge; layer = layers_[layer].outer)
      least = std::min(least, of[layer].along);
    return least;
  };
  for (std::size_t i = shared(old) + 1; i <= shared(degrees); ++i) {
    if (i > 1 && !is_edge) solenoidal_.enrichments.push_back(joint(k, FieldKind::solenoidal, i));
    if (!with_divergence_) continue;
    GlobalField& field = divergent_.enrichments.emplace_back(joint(k, FieldKind::transverse, i));
    if (i == 1 || !is_edge) continue;
    // These terms leave a divergence on the edge alone, as a wire's current has it.
    for (std::size_t layer = outer; layers_[layer].outer != none; layer = layers_[layer].outer)
      std::ranges::copy(joint(layer, FieldKind::transverse, i), std::back_inserter(field));
    field.push_back({layers_[k].cell, {FieldKind::divergent, i, 1}});
  }
  for (std::size_t end = 0; end < 2 && old[k].along == 0; ++end) {
    const std::size_t other = beyond_radial(k, end);
    if (other == none) continue;
    GlobalField& field = solenoidal_.enrichments.emplace_back(joint(k, FieldKind::solenoidal, end));
    if (other != k) std::ranges::copy(joint(other, FieldKind::solenoidal, 0), std::back_inserter(field));
  }
}

void Space::set_degrees(const std::vector<Degrees>& degrees, const Execution& execution) {
  std::vector<Degrees> old;
  std::map<std::array<std::size_t, 3>, std::size_t> known;
  std::vector<std::size_t> changed, copied_from;
  for (std::size_t k = 0; k < bases_.size(); ++k) {
    old.push_back(bases_[k].degrees());
    copied_from.push_back(
        known.try_emplace({equal_parts_.models[k], degrees[k].along, degrees[k].across}, k).first->second);
    if (copied_from[k] == k && old[k] != degrees[k]) changed.push_back(k);
  }
  parallel_for(changed.size(), changed.size() < 50 ? 1 : execution.threads,
               [&](std::size_t item, unsigned /*worker*/) {
                 const std::size_t k = changed[item];
                 const CellLayer& layer = layers_[k];
                 bases_[k] = CellBasis(layer.shape, mesh_.cells[layer.cell].shape, degrees[k],
                                       layer.outer != none || layer.inner != none, with_divergence_);
               });
  offsets_ = {0};
  for (std::size_t k = 0; k < bases_.size(); ++k) {
    bases_[k] = bases_[copied_from[k]];
    if (layers_[k].outer != none) add_joints(k, old, degrees);
    if (!layers_[k].is_edge) add_enrichments(k, old, degrees);
    offsets_.push_back(offsets_.back() + bases_[k].size());
  }
}

bool Space::is_last(const GlobalField& field) {
  return field[0].field.i == most_degrees.along || field[0].field.j == most_degrees.across;
}

void Space::refine(const std::vector<bool>& solenoidal, const std::vector<bool>& divergent,
                   const Execution& execution) {
  std::vector<Degrees> degrees;
  degrees.reserve(bases_.size());
  for (const CellBasis& basis : bases_) degrees.push_back(basis.degrees());
  for (const auto& [family, chosen] :
       {std::pair(&solenoidal_, &solenoidal), std::pair(&divergent_, &divergent)}) {
    std::vector<GlobalField> rest;
    for (std::size_t k = 0; k < chosen->size(); ++k) {
      GlobalField& field = family->enrichments[k];
      if ((*chosen)[k])
        for (const Term& term : field) {
          Degrees& raised = degrees[term.cell];
          // A film's current is singular at corners, so that its edges gain only slowly from each degree.
          const std::size_t step = layers_[field[0].cell].is_edge ? 6 : 2;
          if (term.field.i == bases_[term.cell].degrees().along)
            raised.along =
                std::max(raised.along, std::min<std::size_t>(term.field.i + step, most_degrees.along));
          if (term.field.j == raised.across && raised.across > 0)
            raised.across = std::min(raised.across + 2, most_degrees.across);
        }
      ((*chosen)[k] ? family->unknowns : rest).push_back(std::move(field));
    }
    family->enrichments = std::move(rest);
  }
  set_degrees(degrees, execution);
  list_incidences();
}

void Space::list_incidences() {
  incidences_.clear();
  for (std::uint32_t row = 0;
       const std::vector<GlobalField>* fields : {&solenoidal_.unknowns, &links_, &divergent_.unknowns})
    for (const GlobalField& field : *fields) {
      for (const Term& term : field)
        incidences_.push_back(
            {static_cast<std::uint32_t>(index_of(term.cell, term.field)), row, term.weight});
      ++row;
    }
  std::ranges::stable_sort(incidences_, {}, &Incidence::local);
  first_incidences_ = mapped(offsets_, [&](std::size_t offset) {
    return static_cast<std::size_t>(std::ranges::lower_bound(incidences_, offset, {}, &Incidence::local) -
                                    incidences_.begin());
  });
}

std::vector<std::size_t> Space::used_fields(std::size_t cell) const {
  std::vector<std::size_t> fields =
      mapped(incidences(cell), [&](Incidence term) { return term.local - offsets_[cell]; });
  sort_distinct(fields);
  return fields;
}

// The sums along the tree are long, so they are kept in doubles.
void Space::set_link_fluxes(const Floats* divergent, Floats* of_links) const {
  using Sum = Eigen::Array<double, Floats::count, 1>;
  std::vector<Sum> outflow(mesh_.cells.size() + 1, Sum::Zero());
  for (auto link = tree_.rbegin(); link != tree_.rend(); ++link) {
    outflow[link->cell] += as_array(divergent[link->unknown]).cast<double>();
    as_array(of_links[link->index]) = link->sign * outflow[link->cell].cast<float>();
    outflow[link->parent] += outflow[link->cell];
  }
}

template <class Row>
void Space::add_link_loads(const Row* on_links, Row* divergent) const {
  using Array = decltype(as_array(*divergent));
  using Sum = Eigen::Array<double, Array::RowsAtCompileTime, 1>;
  std::vector<Sum> to_root(mesh_.cells.size() + 1, Sum::Zero());
  for (const TreeLink& link : tree_) {
    to_root[link.cell] =
        to_root[link.parent] + link.sign * as_array(on_links[link.index]).template cast<double>();
    as_array(divergent[link.unknown]) += to_root[link.cell].template cast<typename Array::Scalar>();
  }
}
template void Space::add_link_loads(const double*, double*) const;
template void Space::add_link_loads(const Floats*, Floats*) const;

Fingerprint Space::print_of(const Term& term, Complex origin) const {
  const auto& [cell, field, weight] = term;
  return placed(
      fingerprint(equal_parts_.models[cell], static_cast<int>(field.kind), field.i, field.j, weight > 0),
      layers_[cell].shape.edge.middle - origin);
}

std::vector<std::size_t> Space::peers_among(std::span<const GlobalField> fields) const {
  // A field on a side goes with those that equal it on either of its cells.
  std::vector<Fingerprint> prints;
  std::vector<std::size_t> owners;
  for (std::size_t k = 0; k < fields.size(); ++k)
    for (std::size_t last = none; const auto& [layer, field, weight] : fields[k]) {
      if (equal_parts_.parts[layer] == none) break;
      if (std::exchange(last, layers_[layer].cell) != layers_[layer].cell) {
        prints.push_back(0);
        owners.push_back(k);
      }
      prints.back() += fingerprint(equal_parts_.peers[layer], static_cast<int>(field.kind), field.i, field.j);
    }
  DisjointSets peers(fields.size());
  for (std::size_t k = 0; const std::size_t model : models_among(prints))
    peers.unite(owners[k++], owners[model]);
  return mapped(indices_below(fields.size()), [&](std::size_t k) { return peers.find(k); });
}

}  // namespace tlsim::layout
