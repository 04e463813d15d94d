#include "fields/section/field_solver.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <vector>

#include "fields/section/chebyshev_points.hpp"
#include "fields/section/graded_cells.hpp"
#include "fields/section/linear_algebra.hpp"
#include "support/limits.hpp"

namespace tlsim::coplanar {
namespace {

// Each method runs at two resolutions, given in decimal digits. It returns the finer solution, with the
// difference as its error unless rounding is worse.
constexpr int chebyshev_digits = 13;
constexpr int chebyshev_check_digits = 10;
constexpr int film_digits = 10;
constexpr int perfect_conductor_digits = 8;  // its sharper edges make each digit dearer
constexpr int graded_check_step = 2;
constexpr int fewest_graded_digits = 4;

constexpr std::size_t most_points_per_gap = 100;  // beyond this, graded cells are cheaper
constexpr Limit unknowns{"unknowns of a cross-section (many strips of very unequal widths)", 3000};

/// A strip's energy is a difference of matrix entries, each a sum of about a hundred terms. It can be far
/// smaller than they are, as for a strip much narrower than the Pearl length.
double rounding_error(const Matrix<double>& energy, const Matrix<double>& maxwell) {
  double largest_entry = 0;
  for (std::size_t i = 0; i < energy.size(); ++i)
    largest_entry = std::max(largest_entry, std::abs(energy(i, i)));
  double least_result = infinity;
  for (std::size_t i = 0; i < maxwell.size(); ++i)
    least_result = std::min(least_result, std::abs(maxwell(i, i)));
  return 100 * epsilon * largest_entry / least_result;
}

/// Raises each strip in turn to the potential 1, and finds the field of least energy.
FieldSolution least_energy(std::span<const Cell> cells, const Medium& medium,
                           const std::function<Matrix<double>(const Spectrum&)>& interactions_for) {
  // The first terms of a gap's cells add up to the step in potential across it.
  std::vector<std::vector<std::size_t>> steps(cells.back().gap + 1);
  std::size_t term = 0;
  for (const Cell& cell : cells) {
    steps[cell.gap].push_back(term);
    term += cell.terms;
  }
  std::vector<std::vector<double>> targets(steps.size() - 1, std::vector<double>(steps.size()));
  for (std::size_t strip = 0; strip < targets.size(); ++strip) {
    targets[strip][strip] = 1;
    targets[strip][strip + 1] = -1;
  }
  const Matrix<double> energy = interactions_for(medium.response);
  const std::vector<std::vector<double>> fields = minimise(energy, steps, targets);
  const Matrix<double> maxwell = projected(energy, fields);
  return {maxwell, projected(interactions_for(medium.share), fields), rounding_error(energy, maxwell)};
}

FieldSolution with_error(FieldSolution fine, const FieldSolution& coarse) {
  fine.error = std::max({fine.error, relative_difference(fine.maxwell, coarse.maxwell, fine.maxwell),
                         relative_difference(fine.share, coarse.share, fine.maxwell)});
  return fine;
}

}  // namespace

std::optional<FieldSolution> solve_on_chebyshev_points(std::span<const double> widths, const Medium& medium) {
  const std::size_t most = std::min(unknowns.most, most_points_per_gap * (widths.size() / 2 + 1));
  if (medium.pearl_length > 0 || chebyshev_points(widths, medium, chebyshev_digits, most).empty()) return {};

  const auto solve_to = [&](int digits) {
    const std::vector<Cell> points = chebyshev_points(widths, medium, digits, most);
    return least_energy(points, medium, [&](const Spectrum& spectrum) {
      return chebyshev_interactions(widths, points, medium, spectrum, digits);
    });
  };
  return with_error(solve_to(chebyshev_digits), solve_to(chebyshev_check_digits));
}

FieldSolution solve_on_graded_cells(std::span<const double> widths, const Medium& medium, int most_digits) {
  const auto size_for = [&](int digits) { return count_terms(graded_cells(widths, medium, digits)); };
  int affordable = most_digits;
  while (affordable > fewest_graded_digits && size_for(affordable) > unknowns.most) --affordable;
  unknowns.enforce(static_cast<double>(size_for(affordable)));

  const auto solve_to = [&](int digits) {
    const std::vector<Cell> cells = graded_cells(widths, medium, digits);
    return least_energy(cells, medium, [&](const Spectrum& spectrum) {
      return graded_interactions(cells, medium, spectrum, digits);
    });
  };
  return with_error(solve_to(affordable), solve_to(affordable - graded_check_step));
}

FieldSolution solve_field(std::span<const double> widths, const Medium& medium) {
  if (std::optional<FieldSolution> solution = solve_on_chebyshev_points(widths, medium)) return *solution;
  return solve_on_graded_cells(widths, medium,
                               medium.pearl_length > 0 ? film_digits : perfect_conductor_digits);
}

}  // namespace tlsim::coplanar
