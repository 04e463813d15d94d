#include "fields/layout/energy.hpp"

#include "fields/layout/lane_buffer.hpp"

namespace tlsim::layout {

const double* Energy::moments_of(std::size_t cell, LocalField field) const {
  const CellBasis& basis = space_.bases()[cell];
  const std::size_t index = basis.index_of(field);
  return kind_ == Kind::electric ? basis.currents(index) : basis.divergences(index - basis.first_divergent());
}

void Energy::apply(std::vector<Lanes>& local, const Execution& execution) const {
  const std::size_t total = interaction_.moment_count();
  // Calls visit(matrix as [field][moment], its stride, fields, first field, moments, first moment).
  const auto for_each_block = [&](auto visit) {
    for (std::size_t cell = 0; cell < space_.bases().size(); ++cell) {
      const CellBasis& basis = space_.bases()[cell];
      const std::size_t count = basis.moments(), first = interaction_.cells()[cell].offset;
      if (kind_ == Kind::magnetic)
        visit(basis.divergences(), count, basis.divergent_count(),
              space_.offset(cell) + basis.first_divergent(), count, first);
      else
        for (std::size_t c = 0; c < 2; ++c)
          visit(basis.currents() + c * count, 2 * count, basis.size(), space_.offset(cell), count,
                c * total + first);
    }
  };
  set_to_zeros(moments_, components() * total);
  for_each_block([&](const double* matrix, std::size_t stride, std::size_t fields, std::size_t field,
                     std::size_t count, std::size_t moment) {
    kernels().multiply(count, fields, matrix, 1, stride, &local[field], &moments_[moment]);
  });
  interaction_.apply(medium_.green, moments_, execution);
  set_to_zeros(local, local.size());
  for_each_block([&](const double* matrix, std::size_t stride, std::size_t fields, std::size_t field,
                     std::size_t count, std::size_t moment) {
    kernels().multiply(fields, count, matrix, stride, 1, &moments_[moment], &local[field]);
  });
  for (Lanes& row : local)
    for (double& value : row.lane) value *= medium_.factor;
}

void Energy::assemble(GrowingCholesky& matrix, const Execution& execution) const {
  const std::vector<GlobalField>& unknowns = family().unknowns;
  const std::size_t old_size = matrix.size(), cells = space_.bases().size();
  matrix.grow(unknowns.size());

  std::vector<std::vector<Density>> by_cell(cells);
  for (std::size_t k = 0; k < unknowns.size(); ++k)
    for (const Term& term : unknowns[k])
      by_cell[term.cell].push_back(
          {moments_of(term.cell, term.field), term.weight, static_cast<std::uint32_t>(k)});
  std::vector<Density> densities;
  std::vector<std::uint32_t> starts{0}, newer;
  struct Job {
    std::size_t cell, first, count;  ///< of the new densities that fill the lanes
  };
  std::vector<Job> jobs;
  for (std::size_t cell = 0; cell < cells; ++cell) {
    const auto old =
        std::ranges::count_if(by_cell[cell], [&](const Density& d) { return d.unknown < old_size; });
    newer.push_back(starts.back() + static_cast<std::uint32_t>(old));
    densities.insert(densities.end(), by_cell[cell].begin(), by_cell[cell].end());
    starts.push_back(static_cast<std::uint32_t>(densities.size()));
    for (std::size_t first = newer.back(); first < densities.size(); first += lane_count)
      jobs.push_back({cell, first, std::min(lane_count, densities.size() - first)});
  }

  // The panels are filled side by side, but added in order, so that the threads do not decide the rounding.
  const std::size_t batch =
      std::min(jobs.size(), std::max<std::size_t>(16, 4 * std::size_t{execution.threads}));
  std::vector<std::vector<Lanes>> panels(batch);
  execution.begin("assembling the layout's matrices", jobs.size());
  for (std::size_t done = 0; done < jobs.size(); done += batch) {
    const std::span<const Job> now = std::span(jobs).subspan(done, std::min(batch, jobs.size() - done));
    parallel_for(now.size(), cells < 100 ? 1 : execution.threads, [&](std::size_t k, unsigned /*worker*/) {
      std::vector<Lanes> sources(components() * space_.bases()[now[k].cell].moments());
      for (std::size_t lane = 0; lane < now[k].count; ++lane) {
        const Density& density = densities[now[k].first + lane];
        for (std::size_t m = 0; m < sources.size(); ++m)
          sources[m].lane[lane] = medium_.factor * density.weight * density.moments[m];
      }
      set_to_zeros(panels[k], unknowns.size());
      kernels().fill_panel({.interaction = interaction_.view(medium_.green),
                            .cell = now[k].cell,
                            .cell_count = cells,
                            .components = components(),
                            .sources = sources.data(),
                            .densities = densities.data(),
                            .starts = starts.data(),
                            .newer = newer.data(),
                            .panel = panels[k].data()});
      execution.advance();
    });
    for (std::size_t k = 0; k < now.size(); ++k)
      for (std::size_t column = 0; column < unknowns.size(); ++column)
        for (std::size_t lane = 0; lane < now[k].count; ++lane) {
          const std::size_t row = densities[now[k].first + lane].unknown;
          const double value = panels[k][column].lane[lane];
          if (value != 0)
            matrix.entry(std::max(row, column), std::min(row, column)) += row == column ? 2 * value : value;
        }
  }
}

std::vector<double> Energy::own_energies(std::size_t cell) const {
  const CellBasis& basis = space_.bases()[cell];
  const std::size_t moments = basis.moments();
  const std::size_t fields = kind_ == Kind::electric ? basis.first_divergent() : basis.divergent_count();
  const double* densities = kind_ == Kind::electric ? basis.currents() : basis.divergences();
  const std::span<const float> block = interaction_.own_block(cell, medium_.green);
  const std::vector<double> kernel(block.begin(), block.end());
  std::vector<double> energies(fields, 0.0);
  std::vector<Lanes> sources, potentials;
  for (std::size_t first = 0; first < components() * fields; first += lane_count) {
    const std::size_t lanes = std::min(lane_count, components() * fields - first);
    sources.assign(moments, Lanes{});
    potentials.assign(moments, Lanes{});
    for (std::size_t lane = 0; lane < lanes; ++lane)
      for (std::size_t m = 0; m < moments; ++m)
        sources[m].lane[lane] = densities[(first + lane) * moments + m];
    kernels().multiply(moments, moments, kernel.data(), moments, 1, sources.data(), potentials.data());
    for (std::size_t lane = 0; lane < lanes; ++lane) {
      double sum = 0;
      for (std::size_t m = 0; m < moments; ++m) sum += sources[m].lane[lane] * potentials[m].lane[lane];
      energies[(first + lane) / components()] += medium_.factor * sum;
    }
  }
  return energies;
}

std::vector<double> Energy::candidate_energies() {
  own_energies_.resize(space_.bases().size());
  for (std::size_t cell = 0; cell < own_energies_.size(); ++cell) {
    const CellBasis& basis = space_.bases()[cell];
    if (own_energies_[cell].size() !=
        (kind_ == Kind::electric ? basis.first_divergent() : basis.divergent_count()))
      own_energies_[cell] = own_energies(cell);
  }
  std::vector<double> energies;
  for (const GlobalField& field : family().candidates) {
    double& sum = energies.emplace_back(0);
    for (const Term& term : field) {
      const CellBasis& basis = space_.bases()[term.cell];
      sum += own_energies_[term.cell][basis.index_of(term.field) -
                                      (kind_ == Kind::electric ? 0 : basis.first_divergent())];
    }
  }
  return energies;
}

}  // namespace tlsim::layout
