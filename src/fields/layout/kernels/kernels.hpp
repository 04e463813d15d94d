#pragma once

// The inner loops of the layout solver, compiled once for each instruction set. Their arguments are plain
// numbers and pointers, so that no code for a wider instruction set leaks into the rest of the program.

#include <cstdint>

#include "numerics/kernels/kernels.hpp"

namespace tlsim::layout {

inline constexpr std::size_t most_moments = 16;      ///< in one direction of a cell
inline constexpr std::size_t most_along = 11;        ///< of those, along it
inline constexpr std::size_t most_rule_points = 32;  ///< of a Gauss rule
inline constexpr std::size_t most_far_points = 128;  ///< of a cell's product rule

/// The moments (a, b) of a box have a + b below this.
inline constexpr std::uint8_t box_order = 10;

/// How many polynomials in ξ and in t. Moment (a, b) has the index a · across + b.
struct Orders {
  std::uint8_t along = 0;
  std::uint8_t across = 0;
};

/// The moments (a, b) with a < along and b < across[a], in that order. `across` never rises.
struct Staircase {
  std::uint8_t along = 0;
  std::uint8_t across[most_along] = {};
};

/// A CellShape: x and y of the chord's middle, x and y of its half, and the bulge.
struct PlainCell {
  double edge[5];
  double axis[5];
};

/// A quadrature rule in one direction. Its arrays are padded with points of no weight to whole Lanes.
struct PlainRule {
  std::size_t count;
  const double* nodes;
  const double* weights;
};

/// A term weight/√(R² + depth²) of a kernel.
struct Image {
  double depth, weight;
};

struct ImageList {
  std::size_t count;
  const Image* images;
};

/// The integrals of some images between two cells that are close. Each line of the source is integrated
/// exactly.
struct NearPair {
  ImageList kernel;
  PlainCell observer, source;
  Orders observer_orders, source_orders;
  PlainRule along, across;  ///< over the observer, in ξ and t
  const PlainRule* gauss;   ///< on [0, 1], by their count of points
  PlainRule clustered;      ///< on [0, 1], for a logarithm at 0
  PlainRule sheared;  ///< on [0, 1], for logarithms at both ends; of no points unless the source is sheared
  const double*
      least_reach;  ///< by count: such a Gauss rule serves if |t| + |t − 1| at the singularity is more
  std::size_t fewest_points, most_points;  ///< If they are equal, that rule serves everywhere.
  double source_width;                     ///< zero for the edge of a film, which is a single line
  bool is_self;
  double height;           ///< if no image is shallower, the cells may overlap
  const double* legendre;  ///< [k][l]: the coefficient of ξ^l in P_k
  double* result;          ///< [source moment][observer moment]
};

/// A Gauss rule in one direction of a cell, whose weights are multiplied by the polynomials.
struct MomentRule {
  std::size_t count;
  const double* nodes;    ///< ξ, or g
  const double* weights;  ///< [point][most_moments]
};

/// The product of two such rules, for a function that is smooth on the cell.
struct ProductRule {
  const PlainCell* cell;
  MomentRule along, across;
  Staircase moments;
};

/// A kernel as a cubic in x = R² + offset on each of the intervals that the first bits of x tell apart.
struct KernelTable {
  static constexpr int dropped_bits = 47;  ///< which leaves 32 intervals in each octave
  double offset = 0, highest = 0;          ///< x is no less and no more
  const double* cubics = nullptr;          ///< [interval][power of x − its start]
};

/// The integrals of a smooth kernel between two cells: of the table if it has cubics, or else of the images.
struct FarPair {
  ProductRule first, second;
  ImageList kernel;
  KernelTable table;
  double* result;  ///< [first's moment][second's moment], with room for one more Lanes
};

/// The moments on a box that act like those on a cell within it.
struct BoxTransfer {
  ProductRule inner;
  const PlainCell* box;
  Staircase moments;
  double* result;  ///< [inner moment][box's moment], likewise
};

/// The integrals between some moments of two nodes, as [kernel][row][column]. The bytes before the values
/// name the moments of the rows and then of the columns, each as a · most_moments + b.
struct Block {
  const float* values = nullptr;
  std::uint8_t rows = 0, columns = 0;  ///< at least two each
};

/// Where a node's moments lie in its vectors, which are [component][moment].
struct NodeMoments {
  static constexpr std::uint8_t lacking = 255;
  std::uint32_t count = 0;
  std::uint8_t places[most_along * most_moments] = {};  ///< [a · most_moments + b]
};

struct NodeValues {
  const NodeMoments* moments;
  const Floats* values;
};

/// From the moments of a box to those of a larger one around it, in x and in y. Legendre's polynomials on the
/// larger are polynomials of the same degree on the smaller.
struct BoxShift {
  float shares[2][box_order][box_order];  ///< [direction][outer degree][inner degree]
};

inline constexpr std::uint32_t last_block = (1U << 30U) - 1;  ///< so many would take 100 GB

/// A node that acts on another through a block.
struct Neighbour {
  std::uint32_t node;
  std::uint32_t block : 30;
  bool has_rows : 1;     ///< and otherwise the columns
  bool is_mirrored : 1;  ///< ξ runs the other way on both nodes
};

/// One node, with some that act on it.
struct Neighbourhood {
  const NodeMoments* nodes;
  const Block* blocks;
  std::size_t kernel, components, node;
  const Neighbour* neighbours;
  std::size_t count;
};

/// The fields on one node. The old ones come first.
struct Densities {
  const float* moments = nullptr;  ///< [component][moment][field], with the fields padded to a multiple of 4
  const std::uint32_t* unknowns = nullptr;
  std::uint32_t count = 0, old = 0, tile = 0;
};

/// The energies between sixteen fields on one node and the fields on its neighbours. Of a later tile than the
/// node's, only the old fields count.
struct PanelTask {
  Neighbourhood neighbourhood;
  const Floats* sources;       ///< [component][moment]
  const Densities* densities;  ///< [node]
  Floats* panel;               ///< [unknown], added to
};

struct Kernels {
  void (*integrate_near)(const NearPair&);
  void (*integrate_far)(const FarPair&);
  void (*integrate_transfer)(const BoxTransfer&);
  /// Adds the potentials of the moments x, which are given for each neighbour, to the node's own y.
  void (*gather)(const Neighbourhood&, const NodeValues* x, Floats* y);
  /// Adds the inner box's moments x to the outer one's y, or else the outer one's potentials to the inner
  /// one's.
  void (*shift)(const BoxShift&, bool is_outward, const NodeMoments& from, const NodeMoments& to,
                const Floats* x, Floats* y);
  void (*fill_panel)(const PanelTask&);
};

const Kernels& kernels(simd::Baseline set);
const Kernels& kernels(simd::Avx2 set);
const Kernels& kernels(simd::Avx512 set);
/// Those of the active instruction set.
const Kernels& kernels();

}  // namespace tlsim::layout
