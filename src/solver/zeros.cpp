// The band is a cell of the complex plane, and the argument principle counts its zeros. Cells are halved
// until each holds so few that its moments locate them, and iteration then finds exactly that many inside it.
// All cells of one generation are worked on together, which fills the SIMD lanes.
#include "solver/zeros.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <optional>

#include "solver/contour.hpp"
#include "solver/factors.hpp"
#include "support/limits.hpp"
#include "support/text.hpp"

namespace tlsim {
namespace {

constexpr long most_zeros_to_guess = 3;
/// Zeros in a cell of this relative size coincide.
constexpr double smallest_cell = 1e-12;
/// −Im f/Re f, beyond which a growing mode counts as one that does not oscillate.
constexpr double steepest_growth = 1e4;
/// Where a cut goes, and where the next ones go if it meets a zero.
constexpr std::array cut_shares{0.5137, 0.3791, 0.6473, 0.2719};

struct Region {
  Cell cell;
  long zeros;
  std::size_t failed_cuts = 0;

  Complex centroid() const {
    const Complex corner = cell.lower_left().f();
    return corner + cell.moment(corner, 1) / static_cast<double>(zeros);
  }
  double size() const { return std::max(cell.width(), cell.height()); }
  bool is_wide() const { return cell.width() >= cell.height(); }
};

class Search {
 public:
  Search(const Determinant& determinant, std::size_t budget, const Execution& execution)
      : determinant_(determinant), budget_(budget), execution_(execution) {}

  /// A cell a little larger than the band, so that a pole on the band's edge is well inside. It reaches down
  /// to Im f = −depth · Re f, and in any case clear of the real axis.
  std::optional<Cell> enclose(const Band& band, double depth) const {
    double margin = 1e-11 + std::min(1e-3, 0.01 * (band.high - band.low) / band.high);
    for (int attempt = 0; attempt < 3; ++attempt, margin *= 2.3) {
      const double top = std::max(1 / (2 * band.least_q), 1e-9) * (1.003 + margin);
      Cell cell = Cell::between({band.low / (1 + margin), -std::max(0.37 * top, depth)},
                                {band.high * (1 + margin), top});
      resolve(std::array{&cell.top, &cell.bottom, &cell.left, &cell.right}, determinant_, budget_);
      if (!cell.broken()) return cell;
    }
    return std::nullopt;
  }

  std::vector<Zero> zeros_in(Cell whole, long count) {
    execution_.begin("poles", static_cast<std::size_t>(count));
    std::vector<Region> regions;
    if (count > 0) regions.push_back({std::move(whole), count});
    // Rounding noise gives false winding numbers, so stop if there are more cells than zeros.
    while (!regions.empty() && regions.size() <= static_cast<std::size_t>(count))
      regions = halved(unsolved(std::move(regions)));
    return std::move(found_);
  }

 private:
  std::vector<Region> unsolved(std::vector<Region> regions) {
    std::vector<Guesses> groups;
    groups.reserve(regions.size());
    for (const Region& region : regions)
      groups.emplace_back(first_guesses(region),
                          [&cell = region.cell](Complex f) { return cell.contains(f, 0.25); });
    polish(groups, determinant_);

    std::vector<Region> rest;
    for (std::size_t k = 0; k < regions.size(); ++k) {
      Region& region = regions[k];
      const auto& members = groups[k].members;
      const std::size_t before = found_.size();
      if (!members.empty() && groups[k].converged() &&
          std::ranges::all_of(
              members, [&](const Guesses::Guess& guess) { return region.cell.contains(guess.zero.f); })) {
        for (const Guesses::Guess& guess : members) found_.push_back(guess.zero);
      } else if (region.size() < smallest_cell * region.cell.lower_left().x ||
                 region.failed_cuts == cut_shares.size()) {
        if (region.size() < 1e-6 * region.cell.lower_left().x)
          found_.insert(found_.end(), static_cast<std::size_t>(region.zeros),
                        {region.centroid(), region.size()});
      } else {
        rest.push_back(std::move(region));
      }
      execution_.advance(found_.size() - before);
    }
    return rest;
  }

  /// Points with the zeros' mean and variance.
  static std::vector<Complex> first_guesses(const Region& region) {
    if (region.zeros > most_zeros_to_guess || region.failed_cuts > 0) return {};
    const Complex centre = region.centroid();
    if (region.zeros == 1) return {centre};
    const Complex spread =
        std::sqrt(region.cell.moment(centre, 2) / 2.0) + 1e-3 * region.size() * Complex(0.8, 0.6);
    if (region.zeros == 2) return {centre - spread, centre + spread};
    return {centre - spread, centre, centre + spread};
  }

  std::vector<Region> halved(std::vector<Region> regions) const {
    std::vector<Path> cuts;
    cuts.reserve(regions.size());
    for (const Region& region : regions) {
      const PlanePoint low = region.cell.lower_left();
      const PlanePoint high = region.cell.upper_right();
      const double share = cut_shares[region.failed_cuts];
      const double x = low.x * std::pow(high.x / low.x, share);
      const double y = low.y + share * (high.y - low.y);
      cuts.push_back(region.is_wide() ? Path::between({x, low.y}, {x, high.y})
                                      : Path::between({low.x, y}, {high.x, y}));
    }
    std::vector<Path*> paths;
    paths.reserve(cuts.size());
    for (Path& cut : cuts) paths.push_back(&cut);
    resolve(paths, determinant_, budget_);

    std::vector<std::array<Cell, 2>> halves(regions.size());
    paths.clear();
    for (std::size_t k = 0; k < regions.size(); ++k) {
      if (cuts[k].broken) continue;
      halves[k] = split(regions[k], cuts[k]);
      for (Cell& half : halves[k])
        paths.insert(paths.end(), {&half.bottom, &half.right, &half.top, &half.left});
    }
    resolve(paths, determinant_, budget_);

    std::vector<Region> next;
    for (std::size_t k = 0; k < regions.size(); ++k) {
      if (cuts[k].broken || halves[k][0].broken() || halves[k][1].broken()) {
        ++regions[k].failed_cuts;
        next.push_back(std::move(regions[k]));
        continue;
      }
      for (Cell& half : halves[k])
        if (const long zeros = half.winding(); zeros > 0) next.push_back({std::move(half), zeros});
    }
    return next;
  }

  static std::array<Cell, 2> split(const Region& region, const Path& cut) {
    const Cell& cell = region.cell;
    auto [start_before, start_after] =
        (region.is_wide() ? cell.bottom : cell.left).cut_at(cut.samples.front());
    auto [end_before, end_after] = (region.is_wide() ? cell.top : cell.right).cut_at(cut.samples.back());
    if (region.is_wide())
      return {Cell{std::move(start_before), cut, std::move(end_before), cell.left},
              Cell{std::move(start_after), cell.right, std::move(end_after), cut}};
    return {Cell{cell.bottom, std::move(end_before), cut, std::move(start_before)},
            Cell{cut, std::move(end_after), cell.top, std::move(start_after)}};
  }

  const Determinant& determinant_;
  std::size_t budget_;
  Execution execution_;
  std::vector<Zero> found_;
};

/// How many samples a path may take, in proportion to the possible count of zeros.
std::size_t samples_for(const Equations& equations, double line_modes) {
  const auto lumped = std::ranges::count(equations.entries, FactorId::j_omega, &Entry::factor);
  return 5000 + 200 * (static_cast<std::size_t>(line_modes) + static_cast<std::size_t>(lumped));
}

bool lies_in(const Band& band, const Zero& zero) {
  const double slack = 1e-12 * zero.f.real() + zero.uncertainty;
  return zero.f.real() >= band.low - slack && zero.f.real() <= band.high + slack &&
         2 * band.least_q * (zero.f.imag() - 4 * epsilon * zero.f.real()) <= zero.f.real() * (1 + 1e-9);
}

}  // namespace

ZeroSearch find_zeros(const Equations& equations, const Band& band, bool passive,
                      const Execution& execution) {
  Band searched = band.clear_of_zero();
  const double typical = std::sqrt(std::max(searched.low, band.high / 16) * band.high);
  const double line_modes = 2 * total_delay(equations, typical) * (band.high - band.low);
  limits::poles.enforce(line_modes);
  execution.begin("counting poles", 0);
  const Determinant determinant(equations, typical, execution);
  if (determinant.vanishes())
    return {
        {},
        "det M is zero at every frequency, because some current or voltage is undefined: look for a loop of "
        "lines of no length, or for a node that only elements of value zero hold"};

  Search search(determinant, samples_for(equations, line_modes), execution);
  const double depth = passive ? 0 : steepest_growth;
  ZeroSearch result;
  std::optional<Cell> whole = search.enclose(searched, depth);
  while (!whole && searched.least_q < 1e6) {
    searched.least_q *= 10;
    whole = search.enclose(searched, depth);
    result.doubt = fmt::format(
        "det M cannot be followed down to Q = {:g}, where waves grow too much along the lines; only "
        "poles with Q ≥ {:g} are given, so set qmin={:g}",
        band.least_q, searched.least_q, searched.least_q);
  }
  if (!whole) return {{}, "det M cannot be followed around the band: rounding errors swamp it"};

  const long count = whole->winding();
  result.zeros = search.zeros_in(std::move(*whole), count);
  if (static_cast<long>(result.zeros.size()) != count)
    result.doubt =
        fmt::format("the argument principle counts {} around the band, but {} were found; try a higher qmin",
                    count, result.zeros.size());
  std::erase_if(result.zeros, [&](const Zero& zero) { return !lies_in(band, zero); });
  std::ranges::sort(result.zeros, {},
                    [](const Zero& zero) { return std::pair(zero.f.real(), zero.f.imag()); });
  return result;
}

std::optional<double> find_runaway(const Equations& equations, double typical_frequency,
                                   const Execution& execution) {
  // In g = jf the negative imaginary axis is the real one, and the same search serves.
  const Determinant determinant(equations, typical_frequency, execution, available_simd().back(), -j);
  if (determinant.vanishes()) return std::nullopt;
  Search search(determinant, samples_for(equations, 0), execution.silent());
  constexpr double half_angle = 0.01;
  std::optional<Cell> wedge =
      search.enclose({1e-6 * typical_frequency, 1e3 * typical_frequency, 1 / (2 * half_angle)}, half_angle);
  const long count = wedge ? wedge->winding() : 0;
  std::optional<double> fastest;
  if (count > 0)
    for (const Zero& zero : search.zeros_in(std::move(*wedge), count))
      fastest = std::max(fastest.value_or(0), 2 * pi * zero.f.real());
  return fastest;
}

}  // namespace tlsim
