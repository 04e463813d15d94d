#pragma once

// The kernels are sums of images weight/√(R² + depth²), each with the spectrum weight · e^(−k depth).
//
// The spectrum of C is the admittance Y(k) of the stack's two sides. That of K is Y/(1 + k Y lk/mu0), without
// the dielectrics. This is the discrete image method (Chow et al., IEEE Trans. MTT 39, 588, 1991).

#include <functional>
#include <optional>
#include <vector>

#include "fields/layout/kernels/kernels.hpp"
#include "fields/stack/response.hpp"
#include "fields/stack/sheet.hpp"

namespace tlsim::layout {

/// A kernel for all distances up to `reach`, to about 1e-8.
class TabulatedKernel {
 public:
  TabulatedKernel() = default;
  /// None of its images is shallower than `depth`.
  TabulatedKernel(const std::function<double(double)>& kernel, double depth, double reach);

  KernelTable view() const { return {offset_, highest_, cubics_.empty() ? nullptr : cubics_.data()}; }

 private:
  double offset_ = 0, highest_ = 0;
  std::vector<double> cubics_;
};

struct Green {
  /// Those that are too shallow to be smooth across a cell. The first `direct` of them are the plane's own:
  /// one of no depth, or all of a film. The rest follow by rising depth.
  std::vector<Image> shallow{};
  std::size_t direct = 0;
  std::vector<Image> deep{};
  /// Between two plates of metal there is also logarithm · ln(2 plate/(plate + √(R² + plate²))), which makes
  /// the sum fall as −logarithm · ln R. Far away it is −logarithm · ln(R/2 plate).
  double logarithm = 0;
  double plate = 0;
  double depth = 0;                ///< no deep image is shallower
  TabulatedKernel smooth_table{};  ///< of all but the shallow images; empty if there are none
  TabulatedKernel table{};         ///< of all; empty if there is just one

  double smooth_at(double distance) const;
  double at(double distance) const;
};

/// A kernel between two faces has the sum of their numbers as its index.
using GreenMatrix = std::vector<Green>;

/// One of the GreenMatrices, with the factor that makes it an energy in SI units.
struct ScaledKernel {
  std::size_t green = 0;
  double factor = 0;
};

/// The space between two planes of metal, as far as it is a pair of parallel plates.
struct Cavity {
  std::array<double, 2> signs{};      ///< with which each face's potential counts in the voltage across it
  double capacitance = 0;             ///< per area
  double reluctance = 0;              ///< the inverse of its inductance per square
  std::optional<std::size_t> back{};  ///< the face whose substrate fills it
};

struct EnergyKernels {
  std::vector<GreenMatrix> greens{};
  /// A film's magnetic kernel is not among `greens`. It is only logarithmic at R = 0.
  std::optional<GreenMatrix> film{};
  ScaledKernel electric{};                 ///< C
  ScaledKernel magnetic{};                 ///< K
  std::vector<ScaledKernel> substrates{};  ///< eps_r ∂C/∂eps_r of each face
  std::vector<Cavity> cavities{};

  const GreenMatrix& magnetic_green() const { return film ? *film : greens[magnetic.green]; }
};

/// The lengths over which the kernels are needed.
struct Scales {
  double finest = 0;     ///< of the field's detail across a gap
  double smoothest = 0;  ///< an image this deep is smooth across every cell
  double extent = 0;     ///< of the layout
};

EnergyKernels energy_kernels(std::span<const Sheet> sheets, const Scales& scales, double tolerance,
                             bool electric_only);

}  // namespace tlsim::layout
