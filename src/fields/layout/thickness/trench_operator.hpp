#pragma once

// The Couplings between all pieces and spans of a TrenchGrid. Near pairs are stored, and a SpanTree joins the
// rest, so that time and memory grow about as the pieces do.

#include "fields/layout/thickness/span_tree.hpp"
#include "fields/layout/thickness/trench_kernels.hpp"
#include "support/parallel.hpp"

namespace tlsim::layout {

class TrenchOperator {
 public:
  /// The profile, the kernel and the grid must outlive it.
  TrenchOperator(const Profile& profile, const DistantKernel& kernel, const TrenchGrid& grid);

  /// How many numbers `integrate` stores.
  std::size_t stored_entries() const;

  /// What the currents in the openings cause.
  struct Drive {
    Batches amplitudes;  ///< [piece][current in the opening]
    Batches of_openings{},
        of_axes{};       ///< [piece][panel]: the potentials from those, and from the floors' axes
    Batches linkages{};  ///< [piece][current]
  };
  /// Comes first. It also fills in the drives from their amplitudes.
  void integrate(std::span<Drive> drives, const Execution& execution);

  /// The potentials that the panels' currents cause. Both are [piece][panel].
  Batches potentials(const Batches& panels) const;
  /// [panel][panel]: that map's block between a piece and itself, with its leads.
  Eigen::MatrixXf own_block(std::size_t piece) const;

 private:
  struct Row {
    SpanTree::View view;
    std::vector<float> of_panels{};   ///< [near span][panel][its panel]
    std::vector<float> of_proxies{};  ///< [rule][far branch][proxy][its level][level][end of the sample]
  };
  /// [level][end of the sample]
  using Levels = std::array<std::array<Batch, 2>, most_levels>;

  void integrate_near(std::size_t piece, std::span<Drive> drives);
  void tabulate_far(std::size_t piece);
  /// Calls visit(leaf, piece, sample) for the points of a rule over each span.
  template <class Visit>
  void for_each_sample(std::size_t order, Visit visit) const;
  Proxies proxies_of_openings(const Batches& amplitudes) const;
  void add_far_drive(std::size_t piece, const DepthRule& rule, const Proxies& sources, Drive& drive) const;
  Proxies proxies_of_panels(const Batches& panels) const;
  void add_potentials(std::size_t piece, const DepthRule& rule, const Levels& e, Batches& sums) const;

  const Profile& profile_;
  const DistantKernel& kernel_;
  const TrenchGrid& grid_;
  std::size_t panels_, currents_;  ///< of each piece
  std::vector<DepthRule> rules_;   ///< with one level, two, and so on
  SpanTree tree_;
  std::vector<Row> rows_;
};

}  // namespace tlsim::layout
