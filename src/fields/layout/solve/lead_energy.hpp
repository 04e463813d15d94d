#pragma once

// A line does not stop at its cut. So each cut has a lead, whose field is not an unknown: it follows the
// node's voltage, or its current. With a for those amplitudes, twice the energy gains 2 a·loadsᵀ m +
// a·between a.

#include "fields/layout/basis/space.hpp"
#include "fields/layout/integrals/lead.hpp"
#include "fields/layout/integrals/truncation.hpp"
#include "numerics/algebra/lanes.hpp"

namespace tlsim::layout {

class LeadEnergy {
 public:
  /// The kernels must outlive it.
  LeadEnergy(std::span<const Course> courses, LeadField field, const EnergyKernels& kernel_set,
             ScaledKernel scaled_kernel, double tolerance);

  /// [local field][lead], per volt on the lead, or per ampere that flows from it into the drawing. The space
  /// may have grown since the last call.
  MatrixXd loads_on(const Space& space, const Execution& execution);

  std::span<const Lead> leads() const { return leads_; }
  const MatrixXd& between() const { return between_; }  ///< [lead][lead]
  /// [lead][lead]: the amplitude of the first's field, per volt or ampere of the second.
  const MatrixXd& amplitudes() const { return amplitudes_; }

 private:
  /// A lead's potential on the first moments of a layer.
  struct Moments {
    Orders orders{};
    std::vector<Complex> values{};
  };

  void integrate(const Lead& lead, const MeasuredCell& cell, Orders available, Moments& moments) const;

  LeadField field_;
  double factor_;
  Truncation truncation_;
  std::vector<Lead> leads_;
  std::vector<Moments> moments_;  ///< [layer][lead]
  MatrixXd amplitudes_, between_;
};

}  // namespace tlsim::layout
