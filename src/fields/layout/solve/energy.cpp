#include "fields/layout/solve/energy.hpp"

#include "numerics/algebra/lanes.hpp"

namespace tlsim::layout {

std::pair<const MatrixXf&, std::size_t> EnergyOperator::densities_of(std::size_t cell) const {
  const CellBasis& basis = space_.bases()[cell];
  if (kind_ == Kind::electric) return {basis.currents(), 0};
  return {basis.divergences(), basis.first_divergent()};
}

std::size_t EnergyOperator::field_count(std::size_t cell) const {
  const CellBasis& basis = space_.bases()[cell];
  return kind_ == Kind::electric ? basis.first_divergent() : basis.divergent_count();
}

void EnergyOperator::add_loads(std::span<const Floats> global, Count count, LocalRows& loads,
                               const Execution& execution) const {
  constexpr std::size_t most = 2 * most_along * most_moments, half = Floats::count / 2;
  // For few vectors, the two components of m each take half of the lanes.
  const bool is_packed = components() == 2 && count <= as_count(half);
  const auto give = [&](std::size_t cell, Floats* moments) {
    const auto& [densities, first_field] = densities_of(cell);
    const std::size_t first = space_.offset(cell) + first_field, size = interaction_.moment_count(cell);
    std::array<Floats, most> unpacked;
    Floats* const sums = is_packed ? unpacked.data() : moments;
    std::fill_n(sums, densities.rows(), Floats{});
    for (const auto [local, row, weight] : space_.incidences(cell))
      if (local >= first && as_count(local - first) < densities.cols()) {
        Floats amplitudes{};
        add_scaled(amplitudes, weight, global[row]);
        add_product(densities.col(as_count(local - first)), &amplitudes, sums);
      }
    for (std::size_t m = 0; m < size && is_packed; ++m)
      std::copy_n(sums[size + m].lane, half, std::copy_n(sums[m].lane, half, moments[m].lane));
  };
  const auto take = [&](std::size_t cell, Floats* potentials) {
    const auto& [densities, first_field] = densities_of(cell);
    const std::size_t size = interaction_.moment_count(cell);
    std::array<Floats, most> scaled, own;
    std::fill_n(scaled.begin(), densities.rows(), Floats{});
    for (std::size_t m = 0; m < (is_packed ? 1 : components()) * size; ++m)
      add_scaled(scaled[m], static_cast<float>(kernel_.factor), potentials[m]);
    for (std::size_t m = 0; m < size && is_packed; ++m)
      std::swap_ranges(scaled[m].lane + half, std::end(scaled[m].lane), scaled[size + m].lane);
    const auto first = loads.begin() + as_count(space_.offset(cell) + first_field);
    std::copy_n(first, densities.cols(), own.begin());
    add_inner(densities, scaled.data(), own.data());
    std::copy_n(own.begin(), densities.cols(), first);
  };
  interaction_.apply(kernel_.green, is_packed ? 1 : components(), give, take, execution);
}

void EnergyOperator::update(const Execution& execution,
                            const std::function<bool(const GlobalField&)>& is_quiet) {
  if (!matrix_) matrix_.emplace(interaction_, kernel_, components());
  std::vector<FieldMatrix::Piece> pieces;
  const auto add = [&](std::span<const GlobalField> fields, std::size_t of_family, std::size_t index) {
    for (const GlobalField& field : fields) {
      const bool is_left_out = kind_ == Kind::electric && of_family == 1 && is_quiet && is_quiet(field);
      for (const auto& [cell, local, weight] : field) {
        // The edge of a film has no area, and the links carry the field of a net divergence.
        const bool is_net_flux = local.kind == LocalField::Kind::divergent && local.i == 1 && local.j == 1;
        if (kind_ == Kind::electric && (cell >= cell_count() || is_net_flux || is_left_out)) continue;
        const auto& [densities, first_field] = densities_of(cell);
        const Count column = as_count(space_.bases()[cell].index_of(local) - first_field);
        pieces.push_back({{of_family, index},
                          cell,
                          densities.col(column).data(),
                          weight,
                          space_.print_of({cell, local, weight}, matrix_->origin_of_tile(cell))});
      }
      ++index;
    }
  };
  add(unknowns(), 0, 0);
  if (kind_ == Kind::electric) {
    add(space_.links(), 1, 0);
    add(space_.divergent().unknowns, 1, space_.links().size());
  }
  matrix_->update(pieces, execution);
}

std::vector<double> EnergyOperator::own_energies(std::size_t cell) const {
  const CellBasis& basis = space_.bases()[cell];
  const std::size_t moments = basis.moments();
  const std::size_t fields = field_count(cell);
  const float* densities = densities_of(cell).first.data();
  std::vector<double> energies(fields, 0.0);
  FloatRows sources, potentials;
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
  // Cells that share their basis differ only by a shift.
  models_ = models_among(mapped(indices_below(cell_count()), [&](std::size_t cell) {
    const auto [along, across] = space_.bases()[cell].degrees();
    return fingerprint(space_.equal_parts().models[cell], along, across);
  }));
  parallel_for(cell_count(), execution.threads, [&](std::size_t cell, unsigned /*worker*/) {
    if (models_[cell] == cell && own_energies_[cell].size() != field_count(cell))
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
  return own_energies_[models_[term.cell]]
                      [basis.index_of(term.field) - (kind_ == Kind::electric ? 0 : basis.first_divergent())];
}

}  // namespace tlsim::layout
