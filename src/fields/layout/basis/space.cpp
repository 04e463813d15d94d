#include "fields/layout/basis/space.hpp"

#include <map>

namespace tlsim::layout {
namespace {

using FieldKind = LocalField::Kind;

/// Flux counts towards +s through a radial edge, and outward through the axis.
constexpr std::array<double, 3> outward{-1, 1, 1};
constexpr std::array<std::size_t, 3> side_in_parent{1, 0, 2};

std::vector<std::size_t> models_of(std::span<const CellLayer> layers, const Mesh& mesh, double precision) {
  std::map<std::array<double, 11>, std::size_t> known;
  std::vector<std::size_t> models;
  for (const CellLayer& layer : layers) {
    const auto& [edge, axis] = layer.shape;
    const double along = std::max(length(edge.half), length(axis.half)),
                 step = std::ldexp(
                     precision, std::ilogb(layer.is_edge ? along : std::min(along, layer.shape.width_at(0))));
    const Complex first = edge.half / step, second = axis.half / step,
                  across = (axis.middle - edge.middle) / step;
    std::array<double, 11> key{
        first.real(),
        first.imag(),
        second.real(),
        second.imag(),
        across.real(),
        across.imag(),
        edge.bulge * along / step,
        axis.bulge * along / step,
        mesh.cells[layer.cell].shape.axis.bulge / precision,
        std::log2(step / precision),
        (layer.outer != none || layer.inner != none ? 1.0 : 0.0) + (edge.half == 0.0 ? 2 : 0)};
    for (double& value : key) value = std::rint(value);
    models.push_back(known.try_emplace(key, models.size()).first->second);
  }
  return models;
}

}  // namespace

Space::Space(const Mesh& mesh, bool with_divergence, Films is_film, const Execution& execution,
             double precision)
    : mesh_(mesh),
      with_divergence_(with_divergence),
      layers_(layers_of(mesh, with_divergence ? is_film : Films{})),
      models_(models_of(layers_, mesh, precision)),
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
  DisjointSets edges(cells.size()), gaps(cells.size());
  for (std::size_t k = 0; k < cells.size(); ++k) {
    if (const std::size_t next = cells[k].neighbours[1]; next != none) {
      edges.unite(k, next);
      gaps.unite(k, next);
    }
    if (cells[k].twin != none) gaps.unite(k, cells[k].twin);
  }
  // A potential of 1 on an edge has the field of −1 on the vertices facing it. A gap's first edge is zero.
  std::vector<GlobalField> of_edge(cells.size()), of_vertex(mesh_.vertex_on_metal.size());
  for (std::size_t k = 0; k < cells.size(); ++k)
    for (std::size_t end = 0; end < 2; ++end) {
      if (mesh_.vertex_on_metal[cells[k].vertices[end]]) continue;
      of_vertex[cells[k].vertices[end]].push_back({k, {FieldKind::solenoidal, end}, 1});
      if (edges.find(k) != gaps.find(k))
        of_edge[edges.find(k)].push_back({k, {FieldKind::solenoidal, end}, -1});
    }
  const auto is_used = [](const GlobalField& field) { return !field.empty(); };
  std::ranges::copy_if(of_edge, std::back_inserter(solenoidal_.unknowns), is_used);
  edge_potentials_ = solenoidal_.unknowns.size();
  std::ranges::copy_if(of_vertex, std::back_inserter(solenoidal_.unknowns), is_used);
}

void Space::grow_tree() {
  const std::vector<Cell>& cells = mesh_.cells;
  std::vector<bool> reached(cells.size(), false);
  std::vector<std::size_t> queue;
  const auto reach = [&](std::size_t cell, std::size_t side, std::size_t parent) {
    if (cell == none || reached[cell]) return;
    reached[cell] = true;
    queue.push_back(cell);
    tree_.push_back({cell, side, parent});
    links_.push_back({{cell, {FieldKind::flux, side}, outward[side]}});
    if (parent != none)
      links_.back().push_back(
          {parent, {FieldKind::flux, side_in_parent[side]}, -outward[side_in_parent[side]]});
  };
  const auto spread = [&] {
    for (std::size_t next = 0; next < queue.size(); ++next) {
      const std::size_t k = queue[next];
      for (std::size_t end = 0; end < 2; ++end)
        if (!mesh_.vertex_on_metal[cells[k].vertices[end]])
          reach(cells[k].neighbours[end], side_in_parent[end], k);
      reach(cells[k].twin, 2, k);
    }
  };
  for (std::size_t k = 0; k < cells.size(); ++k)
    for (std::size_t end = 0; end < 2; ++end)
      if (cells[k].neighbours[end] == none) reach(k, end, none);
  spread();
  for (std::size_t k = 0; k < cells.size(); ++k) {
    if (reached[k]) continue;
    reached[k] = true;
    queue = {k};
    spread();
    closed_gaps_.push_back(queue);
  }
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
          {{k, {FieldKind::solenoidal, i}}, {twin, {FieldKind::solenoidal, i}, i % 2 == 0 ? 1.0 : -1.0}});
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
        known.try_emplace({models_[k], degrees[k].along, degrees[k].across}, k).first->second);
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
            raised.along = std::max(raised.along, std::min(term.field.i + step, most_degrees.along));
          if (term.field.j == raised.across && raised.across > 0)
            raised.across = std::min(raised.across + 2, most_degrees.across);
        }
      ((*chosen)[k] ? family->unknowns : rest).push_back(std::move(field));
    }
    family->enrichments = std::move(rest);
  }
  set_degrees(degrees, execution);
  list_used_fields();
}

void Space::list_used_fields() {
  std::vector<bool> is_used(local_size(), false);
  for (const std::vector<GlobalField>* fields : {&solenoidal_.unknowns, &divergent_.unknowns, &links_})
    for (const GlobalField& field : *fields)
      for (const Term& term : field) is_used[index_of(term.cell, term.field)] = true;
  used_fields_.assign(bases_.size(), {});
  for (std::size_t cell = 0; cell < bases_.size(); ++cell)
    for (std::size_t field = 0; field < bases_[cell].size(); ++field)
      if (is_used[offsets_[cell] + field]) used_fields_[cell].push_back(field);
}

void Space::set_link_fluxes(const double* divergent, double* of_links) const {
  std::vector<double> inflow(bases_.size(), 0.0);
  for (std::size_t k = tree_.size(); k-- > 0;) {
    of_links[k] = inflow[tree_[k].cell] + divergent[tree_[k].unknown];
    if (tree_[k].parent != none) inflow[tree_[k].parent] += of_links[k];
  }
}

void Space::add_link_loads(const double* on_links, double* divergent) const {
  std::vector<double> to_root(bases_.size(), 0.0);
  for (const TreeLink& link : tree_) {
    to_root[link.cell] = *on_links++ + (link.parent == none ? 0 : to_root[link.parent]);
    divergent[link.unknown] += to_root[link.cell];
  }
}

}  // namespace tlsim::layout
