#include "fields/layout/reduce/energy_map.hpp"

#include <map>

#include "fields/layout/limits.hpp"
#include "support/text.hpp"

namespace tlsim::layout {
namespace {

constexpr std::size_t samples_per_cell = 64;

/// Calls visit(cell, sample, true) for the cells along a piece of metal, and visit(…, false) for their twins.
void for_samples_around(const DrawnPolygon& piece, const Box& box, std::span<const Cell> cells, auto visit) {
  for (std::size_t k = 0; k < cells.size(); ++k) {
    const Cell& cell = cells[k];
    const double depth = std::min(0.3 * cell.metal_width, 0.2 * cell.shape.width_at(0));
    const Complex edge = cell.shape.edge.at(0), z = edge + depth * unit(edge - cell.shape.axis.at(0));
    if (cell.face != piece.face || !holds(box, z) || !encloses(piece.loop, z)) continue;
    for (std::size_t q = 0; q < samples_per_cell; ++q) {
      visit(k, q, true);
      if (cell.twin != none) visit(cell.twin, q, false);
    }
  }
}

/// Calls visit(cell, sample, true) for the points along the cells' edges that a polygon holds. A region must
/// hold the edge itself, and a shape touch it. A path must have etched the gap beside it.
void for_samples_in(const DrawnPolygon& polygon, std::span<const Cell> cells, auto visit) {
  const Box box = bounds_of(polygon.loop);
  if (polygon.piece) return for_samples_around(polygon, box, cells, visit);
  const bool is_path = polygon.part.kind == Part::Kind::path,
             is_shape = polygon.part.kind == Part::Kind::shape;
  // So many samples share one test. A path has whole cells, but a region can end anywhere along a long one.
  const std::size_t block = is_path ? samples_per_cell : is_shape ? 8 : 1;
  for (std::size_t k = 0; k < cells.size(); ++k) {
    if (cells[k].face != polygon.face) continue;
    const CellShape& cell = cells[k].shape;
    const double width = cell.width_at(0),
                 slack = is_shape ? 1.5 * polygon.margin + 0.01 * width + sliver_width : 0;
    const auto is_held = [&](double xi) {
      const Complex z = cell.at(xi, is_path ? 0.05 : 0), below = box.low - z, above = z - box.high;
      if (std::max({below.real(), below.imag(), above.real(), above.imag()}) > slack) return false;
      for (std::size_t e = 0; e < polygon.loop.size() && is_shape; ++e)
        if (distance_to_segment(z, polygon.loop[e], after(polygon.loop, e)) < slack) return true;
      return encloses(polygon.loop, z);
    };
    for (std::size_t first = 0; first < samples_per_cell; first += block)
      if (is_held(static_cast<double>(2 * first + block) / samples_per_cell - 1))
        for (std::size_t q = first; q < first + block; ++q) visit(k, q, true);
  }
}

using Owners = std::vector<std::array<std::size_t, samples_per_cell>>;

Owners without_owners(std::size_t cells) {
  Owners owners(cells);
  for (auto& samples : owners) samples.fill(none);
  return owners;
}

std::vector<Footprint> footprints_of(const Owners& owners, std::size_t count) {
  std::vector<Footprint> footprints(count);
  for (std::size_t cell = 0; cell < owners.size(); ++cell)
    for (const std::size_t owner : owners[cell]) {
      if (owner == none) continue;
      Footprint& footprint = footprints[owner];
      if (footprint.empty() || footprint.back().first != cell) footprint.emplace_back(cell, 0);
      footprint.back().second += 1.0 / samples_per_cell;
    }
  return footprints;
}

std::vector<double> energies_in(const EnergyMap::Form& form, std::span<const Complex> amplitudes,
                                std::size_t cells) {
  const auto probes = mapped(form.owners, [&](const std::vector<std::size_t>& owners) {
    Eigen::Matrix<float, Eigen::Dynamic, 2> parts(owners.size(), 2);
    for (Count probe = 0; const std::size_t owner : owners)
      parts.row(probe++) << static_cast<float>(form.norms[owner] * amplitudes[owner].real()),
          static_cast<float>(form.norms[owner] * amplitudes[owner].imag());
    return parts;
  });
  std::vector<double> energies(cells);
  const std::vector<Complex> fields = values_of(form.fields, amplitudes, form.norms);
  for (std::size_t row = 0; row < form.cells.size(); ++row) {
    const auto loads = form.loads.col(as_count(row));
    const auto& parts = probes[form.patches[row]];
    energies[form.cells[row]] += dot(fields[row], {loads.dot(parts.col(0)), loads.dot(parts.col(1))});
  }
  return energies;
}

}  // namespace

double EnergyDistribution::share_in(const Footprint& footprint) const {
  double sum = 0;
  for (const auto& [cell, fraction] : footprint) sum += fraction * shares[cell];
  return std::clamp(sum, 0.0, 1.0);
}

std::vector<Complex> values_of(const RowsOfAmplitudes& rows, std::span<const Complex> amplitudes,
                               std::span<const double> norms) {
  double largest = 0;
  for (std::size_t k = 0; k < norms.size(); ++k)
    largest = std::max(largest, norms[k] * std::abs(amplitudes[k]));
  Eigen::VectorXf real = Eigen::VectorXf::Zero(rows.rows()), imaginary = real;
  for (std::size_t k = 0; k < norms.size(); ++k)
    for (const auto& [sum, part] :
         {std::pair(&real, amplitudes[k].real()), std::pair(&imaginary, amplitudes[k].imag())})
      if (norms[k] * std::abs(part) > 1e-4 * largest)
        *sum += static_cast<float>(part) * rows.col(as_count(k));
  return mapped(indices_below<Count>(rows.rows()),
                [&](Count row) { return Complex(real[row], imaginary[row]); });
}

EnergyDistribution EnergyMap::distribution(std::span<const Complex> voltages,
                                           std::span<const Complex> currents) const {
  EnergyDistribution result{energies_in(magnetic, currents, cells.size())};
  const std::vector<double> of_voltages = energies_in(electric, voltages, cells.size());
  const std::vector<Complex> of_gaps = values_of(gap_voltages, voltages, electric.norms),
                             of_cells = values_of(own_voltages, voltages, electric.norms);
  double total = 0, weights = 0;
  for (std::size_t cell = 0; cell < cells.size(); ++cell) {
    total += result.shares[cell] += of_voltages[cell];
    // In a line's own mode the gaps' voltages cancel on the way across, and in a slot mode they add up.
    Complex across = 0;
    double most = 0;
    for (const auto& [row, sign] : ways_across[cell]) {
      const Complex voltage = sign * of_gaps[row];
      across += voltage;
      most += std::abs(voltage);
    }
    // In the corner of a pocket the way only joins the ground to itself, and the field comes from elsewhere.
    most = std::max(most, 2 * std::abs(of_cells[cell]));
    weights += std::abs(of_voltages[cell]);
    if (most > 0) result.slot_share += std::abs(of_voltages[cell]) * std::norm(across / most);
  }
  for (double& share : result.shares) share = total > 0 ? share / total : 0;
  if (weights > 0) result.slot_share /= weights;
  return result;
}

Footprint EnergyMap::footprint(std::span<const Part> parts) const {
  Owners owners = without_owners(cells.size());
  for (const auto* polygons : {&drawing.etch, &drawing.metal, &drawing.regions})
    for (const DrawnPolygon& polygon : *polygons)
      if (std::ranges::count(parts, polygon.part) > 0)
        for_samples_in(polygon, cells,
                       [&](std::size_t cell, std::size_t q, bool /*is_own*/) { owners[cell][q] = 0; });
  return footprints_of(owners, 1)[0];
}

void EnergyMap::find_places() {
  Owners owners = without_owners(cells.size());
  std::map<std::string, std::size_t> by_name;
  for (const auto* polygons : {&drawing.etch, &drawing.regions})
    for (const DrawnPolygon& polygon : *polygons) {
      if (polygon.part.kind == Part::Kind::shape && polygon.name.empty()) continue;
      const bool is_named = !polygon.name.empty();
      const std::size_t place =
          is_named ? by_name.try_emplace(lower(polygon.name), places.size()).first->second : places.size();
      if (place == places.size()) places.push_back({polygon.name, is_named ? none : polygon.part.index});
      for_samples_in(polygon, cells, [&](std::size_t cell, std::size_t q, bool is_own) {
        std::size_t& owner = owners[cell][q];
        if (owner == none || (is_named && (is_own || places[owner].name.empty()))) owner = place;
      });
    }
  std::vector<Footprint> footprints = footprints_of(owners, places.size());
  for (std::size_t k = 0; k < places.size(); ++k) places[k].footprint = std::move(footprints[k]);
}

}  // namespace tlsim::layout
