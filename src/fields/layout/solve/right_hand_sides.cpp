#include "fields/layout/solve/right_hand_sides.hpp"

#include "fields/layout/integrals/quadrature.hpp"

namespace tlsim::layout {

MatrixXd gathered(const Space& space, std::span<const GlobalField> fields, const MatrixXd& loads) {
  MatrixXd sums = MatrixXd::Zero(as_count(fields.size()), loads.cols());
  if (loads.cols() == 0) return sums;
  for (std::size_t k = 0; k < fields.size(); ++k)
    for (const Term& term : fields[k])
      sums.row(as_count(k)) += term.weight * loads.row(as_count(space.index_of(term.cell, term.field)));
  return sums;
}

SparseFunctional functional_of(const Space& space, const Voltage& voltage) {
  SparseFunctional loads;
  for (const auto& [cell, from, to, weight] : voltage) {
    const CellBasis& basis = space.bases()[cell];
    for (std::size_t f = 0; f < basis.size(); ++f)
      if (const double flux = mean_flux(basis.field(f), from, to); flux != 0)
        loads.emplace_back(as_count(space.offset(cell) + f), weight * flux);
  }
  return loads;
}

std::vector<FluxSample> flux_samples(const Space& space, std::span<const FluxTerm> radials) {
  std::vector<FluxSample> samples;
  const PlainRule rule = gauss_rules()[most_moments / 2 + 1];
  for (std::size_t k = 0; k < space.layers().size(); ++k)
    for (const FluxTerm& radial : radials)
      for (std::size_t q = 0; q < rule.count && space.layers()[k].cell == radial.cell; ++q) {
        const double t = rule.nodes[q];
        FluxSample& sample =
            samples.emplace_back(FluxSample{space.layers()[k].shape.at(radial.from, t * t), {}});
        for (std::size_t f = 0; f < space.bases()[k].size(); ++f)
          if (const double flux = fluxes_of(space.bases()[k].field(f), radial.from, t)[0]; flux != 0)
            sample.flux.emplace_back(as_count(space.offset(k) + f), radial.weight * rule.weights[q] * flux);
      }
  return samples;
}

SparseFunctional offset_from_lead(const Space& space, std::span<const FluxTerm> radials, const Lead& lead,
                                  double scale) {
  SparseFunctional loads;
  for (const auto& [at, fluxes] : flux_samples(space, radials))
    for (const auto& [row, flux] : fluxes)
      loads.emplace_back(row, scale * flux * (length(at - lead.course().start) - lead.spacing() / 2));
  return loads;
}

MatrixXd dense_of(std::span<const SparseFunctional> columns, std::size_t rows) {
  MatrixXd matrix = MatrixXd::Zero(as_count(rows), std::ssize(columns));
  for (std::size_t k = 0; k < columns.size(); ++k)
    for (const auto& [row, value] : columns[k]) matrix(row, as_count(k)) += value;
  return matrix;
}

MatrixXd inner_sparse(std::span<const SparseFunctional> a, const MatrixXd& x) {
  MatrixXd sums = MatrixXd::Zero(std::ssize(a), x.cols());
  for (Count column = 0; column < x.cols(); ++column)
    for (std::size_t k = 0; k < a.size(); ++k)
      for (const auto& [row, value] : a[k]) sums(as_count(k), column) += value * x(row, column);
  return sums;
}

void add_sparse(std::span<const SparseFunctional> a, const MatrixXd& x, MatrixXd& y) {
  for (std::size_t k = 0; k < a.size(); ++k)
    for (const auto& [row, value] : a[k]) y.row(row) += value * x.row(as_count(k));
}

}  // namespace tlsim::layout
