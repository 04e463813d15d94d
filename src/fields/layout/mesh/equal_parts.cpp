#include "fields/layout/mesh/equal_parts.hpp"

namespace tlsim::layout {
namespace {

/// A smaller gap, such as a hole in the ground, costs little, and its equals need not have a like field.
constexpr std::size_t least_equal_layers = 100;

Fingerprint shape_of(const CellLayer& layer, const Cell& cell, double precision) {
  const auto& [edge, axis] = layer.shape;
  const double along = std::max(length(edge.half), length(axis.half));
  const int octave = std::ilogb(std::min(
      along, layer.is_edge ? std::min(cell.metal_width, cell.shape.width_at(0)) : layer.shape.width_at(0)));
  const double step = std::ldexp(precision, octave);
  Fingerprint print = fingerprint(octave, layer.face, layer.outer != none || layer.inner != none,
                                  edge.half == 0.0, std::llrint(cell.shape.axis.bulge / precision));
  for (const Complex z :
       {edge.half, axis.half, axis.middle - edge.middle, along * Complex(edge.bulge, axis.bulge)})
    print = fingerprint(print, std::llrint(z.real() / step), std::llrint(z.imag() / step));
  return print;
}

/// Whether most cells in and around its box are its own. The gap of a feedline fails that.
bool stands_apart(std::size_t gap, const Box& box, const Mesh& mesh, std::span<const std::size_t> gap_of) {
  const Complex reach = box.size() / 2.0 + Complex(1, 1) * box.side() / 16.0;
  int surplus = 0;
  for (std::size_t k = 0; k < gap_of.size(); ++k)
    if (const Complex way = mesh.cells[k].shape.edge.middle - box.centre();
        std::abs(way.real()) < reach.real() && std::abs(way.imag()) < reach.imag())
      surplus += gap_of[k] == gap ? 1 : -2;
  return surplus > 0;
}

}  // namespace

EqualParts::EqualParts(const Mesh& mesh, std::span<const CellLayer> layers, double precision)
    : models(models_among(mapped(layers, [&](const CellLayer& layer) {
        return shape_of(layer, mesh.cells[layer.cell], precision);
      }))) {
  const std::vector<std::size_t> gap_of = gaps_of(mesh);
  std::vector<Box> boxes(mesh.cells.size());
  for (const CellLayer& layer : layers) boxes[gap_of[layer.cell]].include(layer.shape.edge.at(1));
  // A part may grow on any side, so its places are measured from each corner of its box in turn.
  DisjointSets equals(layers.size());
  std::vector<bool> recurs(mesh.cells.size(), false);
  for (const Complex corner : {Complex(0, 0), Complex(1, 0), Complex(0, 1), Complex(1, 1)}) {
    std::vector<Fingerprint> prints;
    for (const CellLayer& layer : layers) {
      const Box& box = boxes[gap_of[layer.cell]];
      const Complex origin =
          box.low + Complex(corner.real() * box.size().real(), corner.imag() * box.size().imag());
      prints.push_back(placed(models[prints.size()], layer.shape.edge.middle - origin));
    }
    const std::vector<std::size_t> first = models_among(prints);
    const auto pair_of = [&](std::size_t k) {
      return fingerprint(gap_of[layers[k].cell], gap_of[layers[first[k]].cell]);
    };
    std::unordered_map<Fingerprint, std::size_t> shared;
    for (std::size_t k = 0; k < layers.size(); ++k)
      if (first[k] != k) ++shared[pair_of(k)];
    for (std::size_t k = 0; k < layers.size(); ++k)
      if (first[k] != k && shared[pair_of(k)] >= least_equal_layers) {
        equals.unite(k, first[k]);
        recurs[gap_of[layers[k].cell]] = recurs[gap_of[layers[first[k]].cell]] = true;
      }
  }
  for (std::size_t gap = 0; gap < recurs.size(); ++gap)
    if (recurs[gap]) recurs[gap] = stands_apart(gap, boxes[gap], mesh, gap_of);
  for (const CellLayer& layer : layers) {
    peers.push_back(equals.find(peers.size()));
    parts.push_back(recurs[gap_of[layer.cell]] ? gap_of[layer.cell] : none);
  }
}

}  // namespace tlsim::layout
