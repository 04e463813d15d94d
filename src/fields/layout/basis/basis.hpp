#pragma once

// The fields on one cell. With s the length along its side on the axis, from −1 to 1, and t = √g:
//
//   N_0 = (1 − s)/2,  N_1 = (1 + s)/2,  N_i = ∫ P_{i−1}(s) ds
//   M_1 = 0.9 t + 0.1 t³,               M_j = ∫ P_{j−1}(2t − 1) dt
//
// M_1 follows the arcsine of the potential across a lone slot. A field is given by its fluxes (m_s, m_t)
// through the lines of constant s and t, so that m dA = (m_s ∂z/∂s + m_t ∂z/∂t) ds dt.
//
//   solenoidal (i, j):  the curl of the potential N_i M_j: (N_i M_j′, −N_i′ M_j)
//   divergent (i, j):   div m dA = N_i′ M_j′ ds dt, from (0, N_i′ M_j), or from (N_i M_1′, 0) if j = 1
//   flux 0, 1 and 2:    a unit flux through either radial edge or the axis:
//                       (N_0 M_1′, 0), (N_1 M_1′, 0), (0, N_1′ M_1)
//
// Divergent (1, 1) is the only one whose divergence has a sum. Its field is made of the three fluxes.
//
// Where a cell has several layers, each has more fields, to join them. With M_0 = 1 − M_1, they are the
// solenoidal ones of j = 0, and for j = 0 and 1:
//
//   transverse (i, j):  div m dA = N_i′ M_j′ ds dt, from (0, N_i′ M_j)
//
// In a fan, whose edge is a corner of the metal, such a divergence would have an infinite energy. There
// Q_1 = t² and Q_j = t M_j take the place of M_j in it, and the fluxes through the radial edges keep their
// M_1′.

#include <array>
#include <memory>
#include <vector>

#include "fields/layout/kernels/kernels.hpp"
#include "fields/layout/mesh/cell.hpp"
#include "numerics/algebra/dense.hpp"

namespace tlsim::layout {

/// The highest i and j.
struct Degrees {
  std::size_t along = 0;
  std::size_t across = 0;
  bool operator==(const Degrees&) const = default;
};

inline constexpr Degrees least_degrees{4, 3};
inline constexpr Degrees most_degrees{10, 13};

struct LocalField {
  enum class Kind : std::uint8_t { solenoidal, divergent, transverse, flux };
  LocalField() = default;
  LocalField(Kind of_kind, std::size_t along, std::size_t across = 1)
      : kind(of_kind), i(static_cast<std::uint8_t>(along)), j(static_cast<std::uint8_t>(across)) {}

  Kind kind = Kind::solenoidal;
  std::uint8_t i = 0, j = 1;
  bool in_fan = false;  ///< set by the CellBasis
};

/// Copies share their numbers.
class CellBasis {
 public:
  CellBasis() = default;
  /// Without `with_divergence`, it has only the solenoidal fields.
  /// `cell` is the whole cell, whose axis measures s in all its layers. The edge of a film has no degree
  /// across.
  CellBasis(const CellShape& shape, const CellShape& cell, Degrees degrees, bool is_joined,
            bool with_divergence);

  Degrees degrees() const { return degrees_; }
  Orders orders() const {
    return {static_cast<std::uint8_t>(degrees_.along + 1),
            static_cast<std::uint8_t>(degrees_.across > 0 ? degrees_.across + 2 : 1)};
  }
  /// Those beyond which div m has no moments.
  Orders orders_of_divergence() const { return data_->orders_of_divergence; }
  std::size_t moments() const { return std::size_t{orders().along} * orders().across; }
  std::size_t size() const { return data_->fields.size(); }
  const LocalField& field(std::size_t index) const { return data_->fields[index]; }
  std::size_t index_of(LocalField field) const;
  std::size_t first_divergent() const { return (degrees_.along + 1) * (degrees_.across + 1 - least_across_); }
  /// These are followed by the transverse ones, which count among them.
  std::size_t divergent_count() const { return static_cast<std::size_t>(divergences().cols()); }

  /// A column for each field, with the moments of m_x and then those of m_y.
  const MatrixXf& currents() const { return data_->currents; }
  /// A column for each divergent field, with the moments of div m.
  const MatrixXf& divergences() const { return data_->divergences; }

 private:
  struct Data {
    std::vector<LocalField> fields;
    MatrixXf currents, divergences;
    Orders orders_of_divergence;
  };

  Degrees degrees_;
  std::size_t least_across_ = 1;  ///< of the solenoidal fields
  std::shared_ptr<const Data> data_;
};

/// m_s and m_t at a point.
std::array<double, 2> fluxes_of(LocalField field, double s, double t);

/// The flux from the edge to the axis, averaged over s from `from` to `to`.
double mean_flux(LocalField field, double from, double to);

}  // namespace tlsim::layout
