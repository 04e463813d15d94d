#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <vector>

#include "tlsim/error.hpp"
#include "tlsim/matrix.hpp"
#include "tlsim/series.hpp"

// What a transmission line is made of. Units are SI. Every function throws InputError for a value out of
// range.
namespace tlsim {

enum class Backing { air, metal };

/// A thin, lossy dielectric on a surface, such as an oxide.
template <class Number>
struct SurfaceLayer {
  Number thickness = 0.0;
  Number eps_r = 1.0;
  Number tand = 0.0;

  auto operator<=>(const SurfaceLayer&) const = default;
};

/// Coplanar strips between two endless ground planes. Heights count from the substrate's surface.
template <class Number>
struct Coplanar {
  std::vector<Number> widths = {};  ///< gap, strip, gap, …, gap
  std::vector<std::size_t> wiring =
      {};  ///< each strip's conductor, from 1, or 0 for ground; empty means 1, 2, …
  Number eps_r = 1.0;
  Number mu_r = 1.0;
  std::optional<Number> substrate_thickness = {};  ///< endless if absent
  Backing backing = Backing::air;                  ///< what lies under a substrate of finite thickness
  std::optional<Number> lid_distance = {};         ///< to a facing chip
  std::optional<Number> lid_eps_r = {};            ///< of the facing chip, which is metal if absent
  Number sheet_inductance = 0.0;                   ///< kinetic, in H per square
  std::optional<Number> metal_thickness = {};      ///< a sheet if absent
  std::optional<Number> trench = {};               ///< how deep the gaps are etched into the substrate
  std::optional<Number> penetration_depth = {};    ///< London's. It needs a thickness
  std::optional<Number> resistivity = {};          ///< of a normal metal. It needs a thickness
  std::optional<SurfaceLayer<Number>> ma = {};     ///< on the metal's top and sides
  std::optional<SurfaceLayer<Number>> ms = {};     ///< in the substrate, under the metal
  std::optional<SurfaceLayer<Number>> sa = {};     ///< in the substrate, where it is bare
  std::optional<Number> eps_normal = {};  ///< of a uniaxial substrate, whose eps_r then holds in its plane

  auto operator<=>(const Coplanar&) const = default;
};
using CoplanarGeometry = Coplanar<double>;

/// Symmetric matrices per metre, in dV/dz = −(r + rs √f + jωl) I and dI/dz = −(g + gd f + jωc) V. An empty
/// one is zero.
struct LineMatrices {
  Matrix<Series> l;
  Matrix<Series> c;  ///< the Maxwell matrix
  Matrix<Series> r = {};
  Matrix<Series> g = {};
  Matrix<Series> rs = {};
  Matrix<Series> gd = {};
  bool causal = false;  ///< whether rs counts as rs √f (1 + j), with the skin's own inductance
};

/// Shares of a line's electric energy. Entry i is for a charge on conductor i, and none on the others.
struct Participation {
  std::vector<double> ma = {};
  std::vector<double> ms = {};
  std::vector<double> sa = {};
  std::vector<double> substrate = {};  ///< without its layers
};

struct LineModel;

/// The cross-section of a transmission line. Copies share their data.
class CrossSection {
 public:
  /// One conductor.
  static CrossSection single(const Series& z0, const Series& eps_eff, const Series& loss_tangent = 0.0);
  /// Two conductors in a homogeneous medium, with the coupling |kappa| < 1.
  static CrossSection coupler(const Series& z1, const Series& z2, const Series& kappa, const Series& eps_eff,
                              const Series& loss_tangent = 0.0);
  static CrossSection rlgc(LineMatrices matrices);
  /// Solves the fields. If they miss their accuracy, every result that uses them says so. Throws SolverError
  /// for proportions so extreme that no digit can be trusted.
  static CrossSection cpw(const Coplanar<Series>& geometry, const Series& loss_tangent = 0.0);
  /// The same on an endless substrate without loss. Throws SolverError if it misses its accuracy.
  static CrossSection coplanar(const std::vector<double>& widths, double eps_r,
                               const std::vector<std::size_t>& wiring = {});

  std::size_t conductors() const;

  // For the library's own use.
  explicit CrossSection(std::shared_ptr<const LineModel> model) : model_(std::move(model)) {}
  const std::shared_ptr<const LineModel>& model() const { return model_; }

 private:
  std::shared_ptr<const LineModel> model_;
};

}  // namespace tlsim
