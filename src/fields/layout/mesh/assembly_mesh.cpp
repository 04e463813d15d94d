#include "fields/layout/mesh/assembly_mesh.hpp"

#include <fmt/core.h>

namespace tlsim::layout {
namespace {

/// What the other face and the bumps imprint on the field in a chip's gaps. Between the planes such an
/// imprint is blurred over their distance, and dies out within a few times that.
std::vector<Feature> imprints_on(const Chip& chip, const Assembly& assembly, const MeshSizes& sizes) {
  const std::vector<Edge> edges = edges_of(chip.gaps.loops);
  std::vector<Feature> found;
  for (const Tie& bump : assembly.bumps)
    if (sizes.with_currents && !bump.joins_grounds()) found.push_back({bump.at, 4 * bump.radius});
  if (!assembly.distance || edges.empty()) return found;
  const Chip& other = assembly.faces[1 - chip.face()];
  const double reach = 2 * *assembly.distance, finest = 4 * *assembly.distance;
  for (const Cell& cell : build_mesh(other, sizes).cells) {
    const Complex z = cell.shape.edge.middle;
    const double size = std::max(finest, cell.shape.edge.arc_length());
    if (chip.in_gap(z) ||
        std::ranges::any_of(edges, [&](const Edge& edge) { return edge.distance_to(z) < reach; }))
      found.push_back({z, size});
  }
  std::vector<Edge> both = edges_of(other.gaps.loops);
  for (Edge& edge : both) edge.loop = none;
  both.insert(both.end(), edges.begin(), edges.end());
  for_close_edges(std::move(both), 0, [&](const Edge& a, const Edge& b) {
    const double sine = cross(unit(a.to - a.from), unit(b.to - b.from));
    if ((a.loop == none) != (b.loop == none) && sine != 0 && cross_each_other(a, b))
      found.push_back({a.from + unit(a.to - a.from) * cross(b.from - a.from, unit(b.to - b.from)) / sine,
                       finest / std::abs(sine)});
  });
  return found;
}

}  // namespace

AssemblyMesh build_mesh(const Assembly& assembly, const MeshSizes& sizes, unsigned threads) {
  AssemblyMesh whole{{.cells = {}, .vertex_on_metal = {}, .usual_clearance = infinity}};
  for (const Chip& chip : assembly.faces) {
    const Mesh& mesh =
        whole.faces.emplace_back(build_mesh(chip, sizes, imprints_on(chip, assembly, sizes), threads));
    for (Cell cell : mesh.cells) {
      for (std::size_t& vertex : cell.vertices) vertex += whole.vertex_on_metal.size();
      for (std::size_t* other : {&cell.neighbours.front(), &cell.neighbours.back(), &cell.twin})
        if (*other != none) *other += whole.first_cell(chip.face());
      cell.face = chip.face();
      whole.cells.push_back(cell);
    }
    whole.vertex_on_metal.insert(whole.vertex_on_metal.end(), mesh.vertex_on_metal.begin(),
                                 mesh.vertex_on_metal.end());
    whole.usual_clearance = std::min(whole.usual_clearance, mesh.usual_clearance);
  }
  if (whole.cells.size() > most_cells)
    throw LayoutError(fmt::format("the layout is too large: its two faces need {} cells, and the most is {}",
                                  whole.cells.size(), most_cells),
                      {});
  return whole;
}

Crossings crossings_of(const Assembly& assembly, const AssemblyMesh& mesh, Films is_film, unsigned threads) {
  Crossings all;
  all.ports.resize(assembly.terminals().size());
  for (const Chip& chip : assembly.faces) {
    const Crossings own = crossings_of(chip, mesh.faces[chip.face()], is_film[chip.face()], threads);
    for (std::size_t k = 0; k < own.ports.size(); ++k)
      all.ports[chip.terminals[k].node] = mesh.renumbered(own.ports[k], chip.face());
    for (const Voltage& constraint : own.constraints)
      all.constraints.push_back(mesh.renumbered(constraint, chip.face()));
    std::ranges::copy(own.inductances, std::back_inserter(all.inductances));
  }
  return all;
}

}  // namespace tlsim::layout
