#include "fields/layout/solve/energy.hpp"

#include "numerics/algebra/lanes.hpp"

namespace tlsim::layout {
namespace {

/// A thread takes a run of cells at a time, since one cell is too little work.
void for_each_cell(std::size_t cells, const Execution& execution, auto visit) {
  constexpr std::size_t run = 128;
  parallel_for((cells + run - 1) / run, execution.threads, [&](std::size_t k, unsigned /*worker*/) {
    for (std::size_t cell = k * run; cell < std::min(cells, (k + 1) * run); ++cell) visit(cell);
  });
}

}  // namespace

std::pair<const MatrixXf&, std::size_t> EnergyOperator::densities_of(std::size_t cell) const {
  const CellBasis& basis = space_.bases()[cell];
  if (kind_ == Kind::electric) return {basis.currents(), 0};
  return {basis.divergences(), basis.first_divergent()};
}

MatrixXd EnergyOperator::apply(MatrixXd local, const Execution& execution) const {
  local.bottomRows(local.rows() - as_count(space_.offset(cell_count()))).setZero();
  // The two components of m each take half of the lanes.
  const std::size_t width = Floats::count / components();
  for_each_batch(local.cols(), as_count(width), 1, [&](Count first, Count columns) {
    constexpr std::size_t most = 2 * most_along * most_moments;
    const VectorXd scales = local.middleCols(first, columns).cwiseAbs().colwise().maxCoeff().cwiseMax(1e-300);
    const auto give = [&](std::size_t cell, Floats* moments) {
      const auto& [densities, first_field] = densities_of(cell);
      const Count row = as_count(space_.offset(cell) + first_field);
      std::array<Floats, most> fields, all;
      std::fill_n(fields.begin(), densities.cols(), Floats{});
      for (Count k = 0; k < columns; ++k)
        for (Count f = 0; const double value : local.col(first + k).segment(row, densities.cols()))
          fields.data()[f++].lane[k] = static_cast<float>(value * (1 / scales[k]));
      std::fill_n(all.begin(), densities.rows(), Floats{});
      add_product(densities, fields.data(), all.data());
      for (std::size_t c = 0, count = interaction_.moment_count(cell); c < components(); ++c)
        for (std::size_t m = 0; m < count; ++m)
          std::copy_n(all[c * count + m].lane, width, moments[m].lane + c * width);
    };
    const auto take = [&](std::size_t cell, Floats* potentials) {
      const auto& [densities, first_field] = densities_of(cell);
      const Count row = as_count(space_.offset(cell) + first_field);
      std::array<Floats, most> fields, all;
      for (std::size_t c = 0, count = interaction_.moment_count(cell); c < components(); ++c)
        for (std::size_t m = 0; m < count; ++m)
          std::copy_n(potentials[m].lane + c * width, width, (all[c * count + m] = {}).lane);
      std::fill_n(fields.begin(), densities.cols(), Floats{});
      add_inner(densities, all.data(), fields.data());
      local.block(as_count(space_.offset(cell)), first, as_count(space_.bases()[cell].size()), columns)
          .setZero();
      for (Count k = 0; k < columns; ++k)
        for (Count f = 0; double& load : local.col(first + k).segment(row, densities.cols()))
          load = kernel_.factor * scales[k] * fields.data()[f++].lane[k];
    };
    interaction_.apply(kernel_.green, give, take, execution);
  });
  return local;
}

void EnergyOperator::update(const Execution& execution) {
  std::vector<FieldMatrix::Piece> pieces;
  const auto add = [&](std::span<const GlobalField> fields, std::size_t of_family, std::size_t index) {
    for (const GlobalField& field : fields) {
      for (const auto& [cell, local, weight] : field) {
        // The edge of a film has no area, and the links carry the field of a net divergence.
        const bool is_net_flux = local.kind == LocalField::Kind::divergent && local.i == 1 && local.j == 1;
        if (kind_ == Kind::electric && (cell >= cell_count() || is_net_flux)) continue;
        const auto& [densities, first_field] = densities_of(cell);
        const Count column = as_count(space_.bases()[cell].index_of(local) - first_field);
        pieces.push_back({{of_family, index}, cell, densities.col(column).data(), weight});
      }
      ++index;
    }
  };
  add(unknowns(), 0, 0);
  if (kind_ == Kind::electric) {
    add(space_.links(), 1, 0);
    add(space_.divergent().unknowns, 1, space_.links().size());
  }
  if (!matrix_) matrix_.emplace(interaction_, kernel_, components());
  matrix_->update(pieces, execution);
}

std::vector<double> EnergyOperator::own_energies(std::size_t cell) const {
  const CellBasis& basis = space_.bases()[cell];
  const std::size_t moments = basis.moments();
  const std::size_t fields = kind_ == Kind::electric ? basis.first_divergent() : basis.divergent_count();
  const float* densities = densities_of(cell).first.data();
  std::vector<double> energies(fields, 0.0);
  std::vector<Floats> sources, potentials;
  for (std::size_t first = 0; first < components() * fields; first += Floats::count) {
    const std::size_t lanes = std::min(Floats::count, components() * fields - first);
    sources.assign(moments, Floats{});
    potentials.assign(moments, Floats{});
    for (std::size_t lane = 0; lane < lanes; ++lane)
      for (std::size_t m = 0; m < moments; ++m)
        sources[m].lane[lane] = densities[(first + lane) * moments + m];
    interaction_.add_own_potentials(cell, kernel_.green, sources.data(), potentials.data());
    for (std::size_t lane = 0; lane < lanes; ++lane) {
      double sum = 0;
      for (std::size_t m = 0; m < moments; ++m)
        sum += double{sources[m].lane[lane]} * potentials[m].lane[lane];
      energies[(first + lane) / components()] += kernel_.factor * sum;
    }
  }
  return energies;
}

std::vector<double> EnergyOperator::enrichment_energies(const Execution& execution) {
  own_energies_.resize(cell_count());
  for_each_cell(cell_count(), execution, [&](std::size_t cell) {
    const CellBasis& basis = space_.bases()[cell];
    if (own_energies_[cell].size() !=
        (kind_ == Kind::electric ? basis.first_divergent() : basis.divergent_count()))
      own_energies_[cell] = own_energies(cell);
  });
  std::vector<double> energies;
  for (const GlobalField& field : family().enrichments) {
    double& sum = energies.emplace_back(0);
    for (const Term& term : field) sum += own_energy(term);
    // The two halves of a joint between layers are opposite and close, so that most of their energy cancels.
    if (field.size() > 1 && field[1].cell == space_.layers()[field[0].cell].outer) sum /= 4;
  }
  return energies;
}

double EnergyOperator::own_energy(const Term& term) const {
  const CellBasis& basis = space_.bases()[term.cell];
  return own_energies_[term.cell]
                      [basis.index_of(term.field) - (kind_ == Kind::electric ? 0 : basis.first_divergent())];
}

}  // namespace tlsim::layout
