#pragma once

// Small dense matrices. Each column is a vector.

#include <Eigen/Core>
#include <functional>
#include <span>
#include <vector>

#include "fields/layout/kernels/kernels.hpp"

namespace tlsim::layout {

using Dense = Eigen::MatrixXd;
using Column = Eigen::VectorXd;
using Count = Eigen::Index;

inline Count as_count(std::size_t size) { return static_cast<Count>(size); }

/// a b and aᵀ b. They are not inlined, since each of Eigen's products takes long to compile.
Dense product(const Dense& a, const Dense& b);
Dense inner(const Dense& a, const Dense& b);

/// The columns of a, and then those of b.
Dense joined(const Dense& a, const Dense& b);

/// y += a x and y += aᵀ x, for eight vectors at once.
void add_product(const Dense& a, const Lanes* x, Lanes* y);
void add_inner(const Dense& a, const Lanes* x, Lanes* y);

/// A linear map that replaces eight vectors by their images.
using LaneMap = std::function<void(std::vector<Lanes>&)>;
/// Applies it to eight columns at a time.
Dense in_lanes(const Dense& columns, Count image_rows, const LaneMap& map);
/// The same on several threads, each with its own copy of the map.
Dense in_lanes(const Dense& columns, Count image_rows, std::span<const LaneMap> maps);

/// Appends what is new in each vector to an orthonormal basis. Returns how many it added.
Count extend(Dense& basis, const Dense& vectors, double least_part);

/// Gram and Schmidt's process on vectors A, of which only AᵀA is given.
struct Orthogonalised {
  Dense independent;  ///< T, where A T is orthonormal
  Dense dependent;    ///< N, where A N vanishes
};
/// Vector k depends on those before it if what is left of it has a square of at most floors[k].
Orthogonalised orthogonalise(const Dense& gram, const Column& floors);

/// The x for which |a x − b| is least.
Column least_squares(const Dense& a, const Column& b);

struct Eigensystem {
  Column values;  ///< falling
  Dense vectors;
};
Eigensystem eigensystem(const Dense& symmetric);

}  // namespace tlsim::layout
