#include "fields/layout/section_terms.hpp"

#include "fields/section/coplanar.hpp"
#include "tlsim/error.hpp"

namespace tlsim::layout {
namespace {

/// A strip without charge or current reads the potential at its place. One that is so narrow changes the
/// energy by 1e-5.
std::vector<double> with_probes(std::span<const double> widths) {
  constexpr double probe = 0.004;  // of its gap
  std::vector<double> all;
  for (std::size_t k = 0; k < widths.size(); ++k)
    if (k % 2 == 0)
      all.insert(all.end(), {widths[k] * (1 - probe) / 2, widths[k] * probe, widths[k] * (1 - probe) / 2});
    else
      all.push_back(widths[k]);
  return all;
}

Dense dense_of(const Matrix<double>& matrix) {
  Dense dense(matrix.size(), matrix.size());
  for (std::size_t row = 0; row < matrix.size(); ++row)
    for (std::size_t column = 0; column < matrix.size(); ++column)
      dense(as_count(row), as_count(column)) = matrix(row, column);
  return dense;
}

Dense inverse_of(const Dense& positive) {
  const Dense root = orthogonalise(positive, Column::Zero(positive.rows())).independent;
  return product(root, root.transpose());
}

/// Every second row from `first` on: the probes from 0, and the strips from 1.
Dense alternate_rows(const Dense& matrix, Count first) {
  Dense rows((matrix.rows() + 1 - first) / 2, matrix.cols());
  for (Count k = 0; k < rows.rows(); ++k) rows.row(k) = matrix.row(first + 2 * k);
  return rows;
}

/// From the elastance or the inductance of all conductors, when the probes carry nothing.
struct Probed {
  explicit Probed(const Dense& potentials_of_sources) {
    const Dense of_strips = alternate_rows(potentials_of_sources, 1).transpose();
    sources = inverse_of(alternate_rows(of_strips, 1));
    potentials = product(of_strips, sources);
  }
  Dense sources;     ///< C or L⁻¹ of the strips
  Dense potentials;  ///< [conductor][strip], when that strip has 1
};

}  // namespace

CoplanarGeometry section_on(const Substrate& substrate, std::vector<double> widths) {
  CoplanarGeometry section{.widths = std::move(widths),
                           .eps_r = substrate.eps_r,
                           .substrate_thickness = substrate.h,
                           .backing = substrate.back,
                           .lid_distance = substrate.lid,
                           .lid_eps_r = substrate.lid_eps_r,
                           .sheet_inductance = substrate.lk,
                           .metal_thickness = substrate.t,
                           .trench = substrate.trench,
                           .penetration_depth = substrate.lambda,
                           .eps_normal = substrate.eps_normal};
  for (std::size_t k = 0; k < surface_count; ++k)
    if (const auto& layer = *surfaces_of(substrate)[k])
      *surfaces_of(section)[k] = {layer->thickness, layer->eps_r};
  return section;
}

SectionTerms section_terms(const Substrate& substrate, const Sheet& sheet,
                           const std::vector<double>& widths) {
  const CoplanarConstants own = solve_coplanar(section_on(substrate, widths));
  if (!own.converged)
    throw SolverError("the cross-section of a gap in the layout did not reach its accuracy");
  const CoplanarConstants flat = solve_coplanar(section_on(sheet.electric, with_probes(widths)));
  const Probed electric(inverse_of(dense_of(flat.capacitance))),
      magnetic(dense_of(solve_coplanar(section_on(sheet.magnetic, with_probes(widths))).inductance));
  const Dense in_substrate =
      inner(electric.potentials, product(dense_of(flat.substrate_capacitance), electric.potentials));

  // The currents are held, so δL between them becomes L⁻¹ δL L⁻¹ between the sheet's fluxes.
  SectionTerms terms{.forms = {inner(magnetic.sources, product(dense_of(own.inductance), magnetic.sources)) -
                                   magnetic.sources,
                               dense_of(own.capacitance) - electric.sources,
                               dense_of(own.substrate_capacitance) - in_substrate},
                     .electric_middles = alternate_rows(electric.potentials, 0),
                     .magnetic_middles = alternate_rows(magnetic.potentials, 0)};
  for (std::size_t k = 0; k < surface_count; ++k) {
    Dense& layer = terms.forms[Terms::first_surface + k] = dense_of(own.surface_capacitances[k]);
    if (layer.size() == 0) layer.setZero(in_substrate.rows(), in_substrate.cols());
  }
  add_layers_under_plates(sheet, electric.sources, in_substrate, -1, terms.forms);
  return terms;
}

void add_layers_under_plates(const Sheet& sheet, const Dense& in_all, const Dense& in_substrate,
                             double factor, Forms& forms) {
  constexpr std::size_t ma = Terms::first_surface, ms = ma + 1;
  forms[ma] += factor * sheet.ma_share * (in_all - in_substrate);
  forms[ms] += factor * sheet.ms_share * in_substrate;
  forms[Terms::substrate] -= factor * sheet.ms_share * in_substrate;
}

}  // namespace tlsim::layout
