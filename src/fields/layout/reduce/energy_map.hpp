#pragma once

// Where on the chip an oscillation of a multiport has its energy.
//
// Each cell gets the product of its own field with the potential of all, as in Mulliken's population
// analysis. These add up to the whole energy.

#include <span>
#include <string>
#include <vector>

#include "fields/layout/drawing/drawing.hpp"
#include "fields/layout/mesh/mesh.hpp"
#include "numerics/algebra/dense.hpp"

namespace tlsim::layout {

/// Cells, each with the fraction of it that counts.
using Footprint = std::vector<std::pair<std::size_t, double>>;

struct EnergyDistribution {
  std::vector<double> shares;  ///< of each cell, in the electric and the magnetic energy together
  double slot_share = 0;       ///< of the electric energy, where the grounds swing against each other

  double share_in(const Footprint& footprint) const;
};

/// Linear functions of some amplitudes, with a row for each function.
using RowsOfAmplitudes = MatrixXf;
/// A mode of an array is made of few fields, so those that hardly count, by their norms, are passed over.
std::vector<Complex> values_of(const RowsOfAmplitudes& rows, std::span<const Complex> amplitudes,
                               std::span<const double> norms);

struct EnergyMap {
  /// One of the two energies, as a sum over the local fields that are in use.
  struct Form {
    std::vector<std::size_t> cells{}, patches{};  ///< of each row
    RowsOfAmplitudes fields{};
    /// [probe][row]. They are kept for Probes, each of which is a sum of some fields over their norms.
    MatrixXf loads{};
    std::vector<double> norms{};
    std::vector<std::vector<std::size_t>> owners{};
  };
  /// A named part, or a path without a name. No two overlap.
  struct Place {
    std::string name;
    std::size_t path = none;
    Footprint footprint{};
  };

  Drawing drawing{};  ///< with the polygons of all faces
  std::vector<Cell> cells{};
  std::vector<Place> places{};
  Form electric{}, magnetic{};
  RowsOfAmplitudes gap_voltages{};  ///< across the gaps of `ways_across`
  RowsOfAmplitudes own_voltages{};  ///< from the edge of each cell to its axis
  /// For each cell, the gaps on a straight way through it from ground to ground, as rows and signs.
  std::vector<std::vector<std::pair<std::size_t, double>>> ways_across{};

  /// For u_k of each mode, and for the terminals' currents followed by those in the modes' inductors.
  EnergyDistribution distribution(std::span<const Complex> voltages, std::span<const Complex> currents) const;
  /// The cells along paths and shapes, and within regions.
  Footprint footprint(std::span<const Part> parts) const;
  /// Fills `places`.
  void find_places();
};

}  // namespace tlsim::layout
