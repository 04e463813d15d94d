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

/// Coplanar strips of no thickness between two endless ground planes.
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
