#pragma once

// The meshes of all faces as one, in which the cells of the first face come first.

#include "fields/layout/drawing/assembly.hpp"
#include "fields/layout/mesh/crossings.hpp"

namespace tlsim::layout {

struct AssemblyMesh : Mesh {
  std::vector<Mesh> faces{};

  std::size_t first_cell(std::size_t face) const { return face == 0 ? 0 : faces[0].cells.size(); }
  /// From the cells of a face to those of the whole.
  Voltage renumbered(Voltage voltage, std::size_t face) const {
    for (FluxTerm& term : voltage) term.cell += first_cell(face);
    return voltage;
  }
};

/// Throws as for one face.
AssemblyMesh build_mesh(const Assembly& assembly, const MeshSizes& sizes, unsigned threads = 1);

/// With a port for each node.
Crossings crossings_of(const Assembly& assembly, const AssemblyMesh& mesh, Films is_film,
                       unsigned threads = 1);

}  // namespace tlsim::layout
