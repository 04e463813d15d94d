#include "fields/layout/reduce/gap_fields.hpp"

#include "fields/layout/integrals/cell_pairs.hpp"

namespace tlsim::layout {
namespace {

/// The patch from s0 to s1 and from t0 to t1.
FieldPatch patch_of(const GapFields::CellFields& cell, std::span<const Complex> amplitudes, double s0,
                    double s1, double t0, double t1) {
  const CellShape& shape = cell.shape;
  const double s = (s0 + s1) / 2, t = (t0 + t1) / 2, xi0 = shape.axis.xi_of(s0), xi1 = shape.axis.xi_of(s1);
  const auto [by_xi, by_g] = shape.tangents(shape.axis.xi_of(s), (t0 * t0 + t1 * t1) / 2);
  const Complex by_s = by_xi * (xi1 - xi0) / (s1 - s0), by_t = by_g * 2.0 * t;
  Complex along = 0, across = 0;
  for (std::size_t k = 0; k < cell.fields.size(); ++k) {
    const Complex amplitude = amplitudes[cell.offset + k];
    if (amplitude == 0.0) continue;
    const auto [m_s, m_t] = fluxes_of(cell.fields[k], s, t);
    along += amplitude * m_s / cross(by_s, by_t);
    across += amplitude * m_t / cross(by_s, by_t);
  }
  return {.corners = {{point_at(shape.at(xi0, t0 * t0)), point_at(shape.at(xi1, t0 * t0)),
                       point_at(shape.at(xi1, t1 * t1)), point_at(shape.at(xi0, t1 * t1))}},
          .ex = along * by_s.imag() + across * by_t.imag(),
          .ey = -along * by_s.real() - across * by_t.real(),
          .face = cell.face};
}

}  // namespace

GapFields gap_fields(const Space& space) {
  GapFields all;
  for (std::size_t k = 0, offset = 0; k < space.layers().size() && !space.layers()[k].is_edge; ++k) {
    auto& cell = all.cells.emplace_back(
        GapFields::CellFields{space.layers()[k].shape, {}, offset, space.layers()[k].face});
    for (const std::size_t field : space.used_fields(k)) cell.fields.push_back(space.bases()[k].field(field));
    offset += cell.fields.size();
  }
  return all;
}

GapField GapFields::at(const EnergyMap::Form& of_modes, std::span<const Complex> voltages) const {
  const std::vector<Complex> amplitudes = values_of(of_modes.fields, voltages, of_modes.norms);
  Box box;
  for (const CellFields& cell : cells) box.include(cell.shape.edge.middle);
  const double size = box.side() / 60;  // of a patch, so that a picture of the whole layout looks smooth
  GapField patches;
  for (const CellFields& cell : cells) {
    const MeasuredCell measures(cell.shape);
    const double along =
        std::clamp(std::ceil(std::max(2 * measures.half_length / size, measures.bulge * 20)), 1.0, 32.0);
    const double across = std::clamp(std::ceil(measures.width / size), 1.0, 8.0);
    for (int a = 0; a < along; ++a)
      for (int b = 0; b < across; ++b)
        patches.push_back(patch_of(cell, amplitudes, 2 * a / along - 1, 2 * (a + 1) / along - 1,
                                   std::sqrt(b / across), std::sqrt((b + 1) / across)));
  }
  return patches;
}

}  // namespace tlsim::layout
