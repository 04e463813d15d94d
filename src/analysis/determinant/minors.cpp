#include "analysis/determinant/minors.hpp"

#include <algorithm>
#include <bitset>
#include <unordered_map>

namespace tlsim::symbolic {
namespace {

using Columns = std::bitset<limits::formula_unknowns.most>;

/// A constant of about the size 1, such as the ±1 of a current law or a large entry of a mode's vector.
bool is_safe_pivot(const Polynomial& p) {
  if (p.size() != 1 || p.begin()->first != Powers{}) return false;
  const Ball& x = p.begin()->second;
  return x.size() >= 0.3 && x.size() <= 2 && x.radius < 1e-12;
}

/// The safe pivot that makes the least fill, in a column with neither f nor a phasor. So no entry gains in
/// degree.
std::optional<std::pair<std::size_t, Index>> unit_pivot(const Rows& rows) {
  Columns varying;
  std::vector<std::size_t> heights(varying.size());
  for (const auto& row : rows) {
    for (const auto& [column, entry] : row) {
      ++heights[column];
      for (const auto& [powers, x] : entry)
        if (powers != Powers{powers.monomial}) varying.set(column);
    }
  }
  std::optional<std::pair<std::size_t, Index>> best;
  std::size_t least_fill = SIZE_MAX;
  for (std::size_t row = 0; row < rows.size(); ++row) {
    for (const auto& [column, entry] : rows[row]) {
      const std::size_t fill = (rows[row].size() - 1) * (heights[column] - 1);
      if (fill >= least_fill || varying[column] || !is_safe_pivot(entry)) continue;
      least_fill = fill;
      best = {row, column};
    }
  }
  return best;
}

/// Most currents and voltages go this way, and mainly the waves remain.
void eliminate_units(Rows& rows, const Monomials& basis) {
  while (const auto pivot = unit_pivot(rows)) {
    auto pivot_row = std::move(rows[pivot->first]);
    rows.erase(rows.begin() + static_cast<std::ptrdiff_t>(pivot->first));
    const Ball inverse = pivot_row.extract(pivot->second).mapped().begin()->second.inverse();
    for (auto& row : rows) {
      const auto below = row.extract(pivot->second);
      if (below.empty()) continue;
      for (const auto& [column, entry] : pivot_row)
        add_product(row[column], below.mapped(), entry, basis, -inverse);
      std::erase_if(row, [](const auto& entry) { return entry.second.empty(); });
    }
  }
}

Columns columns_of(std::span<const Rows::value_type> rows) {
  Columns columns;
  for (const auto& row : rows)
    for (const auto& [column, entry] : row) columns.set(column);
  return columns;
}

/// Orders the rows so that at each cut few columns have entries both above and below it.
void narrow_the_front(Rows& rows) {
  std::vector<int> left(Columns().size());  // the entries of each column below the cut
  for (const auto& row : rows)
    for (const auto& [column, entry] : row) ++left[column];
  Columns reached;
  const auto growth = [&](const auto& row) {
    std::pair<int, int> change;  // of the front; and then, less is better, the columns shared with it
    for (const auto& [column, entry] : row) {
      change.first += (reached[column] ? 0 : 1) - (left[column] == 1 ? 1 : 0);
      change.second -= reached[column] ? 1 : 0;
    }
    return std::pair(change.second == 0, change);  // finish a part before another is begun
  };
  for (auto next = rows.begin(); next != rows.end(); ++next) {
    std::iter_swap(next, std::ranges::min_element(next, rows.end(), {}, growth));
    for (const auto& [column, entry] : *next) {
      reached.set(column);
      --left[column];
    }
  }
}

}  // namespace

// Laplace's expansion, row by row. The minors of the rows so far are kept by their columns, and only those
// that use up each column that no later row has.
Polynomial determinant_of(Rows rows, const Monomials& basis, const Execution& execution) {
  eliminate_units(rows, basis);
  for (auto& row : rows) {
    for (auto& [column, entry] : row) entry = pruned(std::move(entry));
    std::erase_if(row, [](const auto& entry) { return entry.second.empty(); });
  }
  narrow_the_front(rows);
  const Columns all = columns_of(rows);
  std::unordered_map<Columns, Polynomial> minors{{{}, {{{}, {1}}}}};
  double work = 0;
  execution.begin("determinant", rows.size());
  for (std::size_t row = 0; row < rows.size(); ++row) {
    const Columns finished = all & ~columns_of(std::span(rows).subspan(row + 1));
    const auto for_each_product = [&](const auto& visit) {
      for (const auto& [used, minor] : minors)
        for (const auto& [column, entry] : rows[row])
          if (const Columns wider = Columns(used).set(column); !used[column] && (finished & ~wider).none())
            visit(wider, entry, minor, (used >> column).count() % 2 == 1);
    };
    for_each_product([&](const Columns&, const Polynomial& entry, const Polynomial& minor, bool) {
      work += static_cast<double>(entry.size() * minor.size());
    });
    limits::formula_work.enforce(work);
    std::unordered_map<Columns, Polynomial> next;
    for_each_product([&](const Columns& wider, const Polynomial& entry, const Polynomial& minor, bool odd) {
      add_product(next[wider], entry, minor, basis, {odd ? -1 : 1});
    });
    minors.clear();
    for (auto& [columns, minor] : next)
      if (Polynomial kept = pruned(std::move(minor)); !kept.empty()) minors.emplace(columns, std::move(kept));
    execution.advance();
  }
  return minors[all];
}

}  // namespace tlsim::symbolic
