#pragma once

// A tree code after Barnes and Hut, with interpolation in place of multipoles. The spans are halved again and
// again by their place. Seen from afar, the sources in a branch act as sources on a grid of Gauss's points in
// its box, the proxies.

#include <Eigen/Core>
#include <boost/container/static_vector.hpp>

#include "fields/layout/thickness/trench_moments.hpp"

namespace tlsim::layout {

/// The values of several fields, which are worked on together.
using Batch = Eigen::Array<float, 8, 1>;
using Batches = std::vector<Batch>;

class SpanTree {
 public:
  struct Branch {
    Box box;
    double widest = 0;  ///< of its slices
    std::size_t parent = none;
    std::size_t span = none;                ///< in a leaf
    std::array<std::size_t, 2> children{};  ///< otherwise
  };

  /// All spans, as a piece sees them.
  struct View {
    std::vector<std::size_t> near_spans;
    std::array<std::vector<std::size_t>, most_levels> far_branches;  ///< that need one level, two, and so on
  };

  explicit SpanTree(std::span<const TrenchSpan> spans);

  /// Each comes before its children.
  std::span<const Branch> branches() const { return branches_; }
  View view_from(const TrenchPiece& piece, double sagitta) const;

 private:
  std::size_t add_branch(std::span<const TrenchSpan> spans, std::span<std::size_t> members,
                         std::size_t parent);

  std::vector<Branch> branches_;
};

/// The sources on the proxies of all branches.
class Proxies {
 public:
  static constexpr std::size_t most_order = 5;

  /// Each box has order × order proxies, and each of those has a few kinds of source.
  Proxies(const SpanTree& tree, std::size_t order, std::size_t kinds);
  static boost::container::static_vector<Complex, most_order * most_order> places(const Box& box,
                                                                                  std::size_t order);

  /// One source of each kind.
  void add(std::size_t branch, Complex place, const Batch* sources);
  /// Passes what was added to the leaves on to all branches above them.
  void gather();
  /// [proxy][kind]
  const Batch* of(std::size_t branch) const { return &sources_[branch * order_ * order_ * kinds_]; }

 private:
  /// Lagrange's polynomials on a side of a box.
  std::array<float, most_order> shares(double offset, double side) const;

  std::span<const SpanTree::Branch> branches_;
  std::size_t order_, kinds_;
  std::array<double, most_order> nodes_{}, scales_{};
  Batches sources_;
};

}  // namespace tlsim::layout
