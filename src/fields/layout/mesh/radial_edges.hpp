#pragma once

// A mesh while it is made: for each boundary a ring of radial edges, which can be added and removed.

#include <vector>

#include "fields/layout/mesh/axis_samples.hpp"
#include "fields/layout/mesh/mesh.hpp"

namespace tlsim::layout {

class RadialEdges {
 public:
  /// One radial edge for each foot of each sample.
  RadialEdges(const Chip& chip, MedialAxis axis, const FitTolerance& tolerance);

  /// Unites axis vertices that lie close for their gap's width, and drops the radial edges that this frees.
  void coarsen();
  /// Divides long cells, so that they grow steadily away from corners, bends and the given features.
  void grade(const MeshSizes& sizes, const std::vector<Feature>& given, unsigned threads);
  /// Ends each gap at a cut with short cells, since the magnetic field is singular there.
  void grade_cuts(double fineness);
  Mesh mesh() const;

 private:
  /// It stands also for the cell between it and the next.
  struct RadialEdge {
    std::size_t boundary = 0;
    double place = 0;
    double span = 0;  ///< along the boundary, to the next
    std::size_t vertex = 0;
    std::size_t next = none;
    std::size_t previous = none;
    std::size_t twin = none;
    double bulge = 0;  ///< of the cell's side on the axis
    bool removed = false;
  };

  const Boundary& boundary_of(std::size_t k) const { return axis_.boundaries[radials_[k].boundary]; }
  Complex vertex_of(std::size_t k) const { return axis_.nodes[radials_[k].vertex].centre; }
  Complex foot_of(std::size_t k) const { return boundary_of(k).at(radials_[k].place); }
  double radius_of(std::size_t k) const { return length(vertex_of(k) - foot_of(k)); }
  CellShape shape_of(std::size_t k) const;
  std::size_t conductor_of(std::size_t k) const;
  bool is_opening(std::size_t k) const { return radials_[k].span > 0 && conductor_of(k) == none; }
  bool is_empty(std::size_t k) const { return radials_[k].twin == none && radials_[k].span == 0; }
  bool is_sound(std::size_t k) const;
  void check_size() const;

  std::size_t insert_after(std::size_t k, double way, std::size_t vertex);
  /// Its cell becomes part of the one before. One of the two must have no twin.
  void remove(std::size_t k);
  void divide_sector(std::size_t k, int depth);
  bool unite_vertices(std::size_t k, std::vector<std::vector<std::size_t>>& radials_at);
  bool try_to_remove(std::size_t k);
  std::vector<Feature> features(double fineness) const;
  /// Where a cell and its twin should be divided, as rising fractions of the way.
  std::vector<double> divisions_of(std::size_t k, const MeshSizes& sizes) const;
  std::size_t divide_twins(std::size_t k, double fraction);
  std::size_t try_to_divide(std::size_t k, double fraction);
  void measure_details(std::vector<Cell>& cells) const;

  const Chip& chip_;
  MedialAxis axis_;  ///< its nodes are the axis vertices
  FitTolerance tolerance_;
  std::vector<RadialEdge> radials_;
  std::vector<Feature> features_;  ///< once it is graded; the smallest first
  std::vector<std::pair<double, std::size_t>> features_by_x_;
};

}  // namespace tlsim::layout
