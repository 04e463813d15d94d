#include "fields/layout/mesh/ways_across.hpp"

#include "support/parallel.hpp"

namespace tlsim::layout {
namespace {

/// Where a ray into the metal comes out again.
struct Exit {
  std::size_t cell = none;
  double s = 0;
  double width = infinity;
};

class WayFinder {
 public:
  WayFinder(const Chip& chip, const Mesh& mesh)
      : cells_(mesh.cells), is_ground_(chip.conductor_count, false) {
    // A ring of lines may cut off a piece of the ground plane, which is then wider than any pad.
    constexpr double widest_pad = 1e-3;  // m
    for (const Cell& cell : cells_) {
      if (reaches_.size() % run == 0) boxes_.emplace_back();
      const double reach = reaches_.emplace_back(cell.shape.edge.arc_length() / 2);
      if (reaches_.size() % (run * run) == 1) large_boxes_.emplace_back();
      for (const double sign : {-1.0, 1.0})
        for (Box* box : {&boxes_.back(), &large_boxes_.back()})
          box->include(cell.shape.edge.middle + sign * Complex(reach, reach));
      if (std::isfinite(cell.metal_width) && cell.metal_width > widest_pad) is_ground_[cell.conductor] = true;
    }
    for (const ChipTerminal& terminal : chip.terminals) is_ground_[terminal.conductor] = false;
    is_ground_[ground] = true;
  }

  /// Appends the gaps beyond a cell's edge. Returns whether they end at a ground.
  bool follow(std::size_t cell, double s, double width_behind, bool is_forward,
              std::vector<GapOnWay>& way) const {
    constexpr int most_gaps = 6;
    Exit exit = through_metal(cell, s);
    for (int gap = 0; gap < most_gaps; ++gap) {
      if (exit.cell == none) return is_ground_[cells_[cell].conductor];
      if (cells_[exit.cell].conductor != cells_[cell].conductor)
        return false;  // The ray slipped past a corner.
      const std::size_t twin = cells_[exit.cell].twin;
      if (twin == none) return is_ground_[cells_[cell].conductor] && exit.width > 2 * width_behind;
      // A shorted strip is joined to the ground too, but is narrower than the metal beside it.
      const Exit next = through_metal(twin, -exit.s);
      if (is_ground_[cells_[cell].conductor] && exit.width > 2 * std::max(width_behind, next.width))
        return true;
      way.push_back({exit.cell, exit.s, is_forward});
      width_behind = exit.width;
      std::tie(cell, exit) = std::pair(twin, next);
    }
    return false;
  }

  Exit through_metal(std::size_t from, double s) const {
    constexpr double widest_strip = 400;  // in half gaps
    const CellShape& shape = cells_[from].shape;
    const double xi = shape.axis.xi_of(s);
    const Complex start = shape.edge.at(xi);
    const Complex inwards =
        shape.edge.half == 0.0 ? unit(start - shape.axis.at(xi)) : -left_of(unit(shape.tangents(xi, 0)[0]));
    Exit exit;
    double nearest = widest_strip * shape.width_at(xi);
    for (std::size_t k = 0; k < cells_.size(); ++k) {
      if (k % (run * run) == 0 && !may_meet(large_boxes_[k / (run * run)], start, inwards, nearest)) {
        k += run * run - 1;
        continue;
      }
      if (k % run == 0 && !may_meet(boxes_[k / run], start, inwards, nearest)) {
        k += run - 1;
        continue;
      }
      const CircularArc& edge = cells_[k].shape.edge;
      if (std::abs(cross(inwards, edge.middle - start)) > reaches_[k] || k == from) continue;
      constexpr int chords = 4;
      for (int c = 0; c < chords; ++c) {
        const Complex a = (edge.at(2.0 * c / chords - 1) - start) / inwards,
                      b = (edge.at(2.0 * (c + 1) / chords - 1) - start) / inwards;
        if (!(a.imag() >= 0 && b.imag() < 0)) continue;  // The gap is on an edge's left.
        const double fraction = a.imag() / (a - b).imag(), width = between(a, b, fraction).real();
        if (width > 0 && width < nearest) exit = {k, 2 * (c + fraction) / chords - 1, nearest = width};
      }
    }
    return exit;
  }

 private:
  static constexpr std::size_t run = 16;  // of cells, which mostly follow each other along an edge

  static bool may_meet(const Box& box, Complex start, Complex direction, double reach) {
    const Complex centre = (box.centre() - start) * std::conj(direction);
    const double radius = 0.71 * box.side();
    return std::abs(centre.imag()) <= radius && centre.real() >= -radius && centre.real() <= reach + radius;
  }

  const std::vector<Cell>& cells_;
  std::vector<bool> is_ground_;           ///< of each conductor
  std::vector<double> reaches_;           ///< of each edge, from the middle of its chord
  std::vector<Box> boxes_, large_boxes_;  ///< of each run, and of each run of those
};

}  // namespace

std::vector<std::vector<GapOnWay>> ways_across(const Chip& chip, const Mesh& mesh, unsigned threads) {
  const WayFinder finder(chip, mesh);
  std::vector<std::vector<GapOnWay>> ways(mesh.cells.size());
  parallel_for(ways.size(), threads, [&](std::size_t k, unsigned /*worker*/) {
    const std::size_t twin = mesh.cells[k].twin;
    if (twin == none || twin < k) return;
    std::vector<GapOnWay> way{{k, 0, true}};
    if (finder.follow(twin, 0, finder.through_metal(k, 0).width, true, way) &&
        finder.follow(k, 0, finder.through_metal(twin, 0).width, false, way))
      ways[k] = ways[twin] = way;
  });
  return ways;
}

}  // namespace tlsim::layout
