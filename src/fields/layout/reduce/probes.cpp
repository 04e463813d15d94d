#include "fields/layout/reduce/probes.hpp"

#include "numerics/kernels/kernels.hpp"
#include "support/constants.hpp"
#include "support/vectors.hpp"

namespace tlsim::layout {

Probes probes_for(const MatrixXd& energies, const VectorXd& gains, Count free) {
  // A field's overlap with the rest of its probe is the weaker amplitude, averaged over the stronger energy.
  constexpr double most_overlap = 0.05;
  const Count fields = energies.cols();
  MatrixXd sums = MatrixXd::Zero(energies.rows(), fields);
  Probes probes{MatrixXd::Zero(fields, fields), {}};
  VectorXd least_gains = VectorXd::Constant(fields, infinity), greatest_gains = VectorXd::Zero(fields);
  Count paid = free, used = 0;
  // The fields that are spread most come first, since they need probes of their own.
  std::vector<Count> order = indices_below<Count>(fields);
  const VectorXd concentrations = energies.colwise().squaredNorm();
  std::ranges::stable_sort(order, {}, [&](Count field) { return concentrations[field]; });
  for (const Count field : order) {
    Count probe = used;
    if (used == paid) {
      VectorXd overlaps(used);
      for (Count k = 0; k < used; ++k)
        overlaps[k] = sums.col(k)
                          .cwiseMax(energies.col(field))
                          .dot(sums.col(k).cwiseMin(energies.col(field)).cwiseSqrt()) *
                      std::max(gains[field] / least_gains[k], greatest_gains[k] / gains[field]);
      if (used == 0 || !(overlaps.minCoeff(&probe) <= most_overlap)) {
        probe = used;
        paid += as_count(Floats::count);
      }
    }
    used = std::max(used, probe + 1);
    sums.col(probe) += energies.col(field);
    least_gains[probe] = std::min(least_gains[probe], gains[field]);
    greatest_gains[probe] = std::max(greatest_gains[probe], gains[field]);
    probes.members(field, probe) = 1;
  }
  probes.members.conservativeResize(Eigen::NoChange, used);
  for (const auto& patch : energies.rowwise())
    for (auto& owners = probes.owners.emplace_back(); const auto& members : probes.members.colwise()) {
      Count strongest = 0;
      (members.array() > 0).select(patch.transpose(), -1).maxCoeff(&strongest);
      owners.push_back(static_cast<std::size_t>(strongest));
    }
  return probes;
}

}  // namespace tlsim::layout
