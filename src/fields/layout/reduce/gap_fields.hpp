#pragma once

// The electric field for pictures: E = m × z, on small patches of each cell.

#include "fields/layout/basis/space.hpp"
#include "fields/layout/reduce/energy_map.hpp"

namespace tlsim::layout {

struct GapFields {
  struct CellFields {
    CellShape shape;
    std::vector<LocalField> fields;  ///< the used ones
    std::size_t offset = 0;          ///< of those among the used fields of all cells
    std::size_t face = 0;
  };
  std::vector<CellFields> cells;

  /// `of_modes` has a row for each used field, as the electric form of an EnergyMap does.
  GapField at(const EnergyMap::Form& of_modes, std::span<const Complex> voltages) const;
};

GapFields gap_fields(const Space& space);

}  // namespace tlsim::layout
