#include "solver/elimination.hpp"

#include <memory_resource>
#include <numeric>

#include "solver/pivot_queue.hpp"
#include "solver/units.hpp"

// Gaussian elimination on functions of frequency. Currents and junction voltages go first: their pivots are
// constant, and what remains is I − SΦ(f) on the wave amplitudes. Every diagonal pivot is then a ratio of
// determinants of passive parts of the circuit, so one order serves a whole band.
namespace tlsim {
namespace {

/// A diagonal pivot must reach this share of the largest entry in its row.
constexpr double pivot_threshold = 0.02;
/// How much more a constant pivot may cost than another one, and still go first.
constexpr std::size_t constant_pivot_bonus = 200;
constexpr std::size_t cheap_to_count = 64;
constexpr std::size_t longest_tape = 40'000'000;

class Elimination {
 public:
  /// The drives are further columns, to the right of M.
  Elimination(const Equations& equations, Complex reference, std::span<const Drive> drives)
      : equations_(equations),
        size_(static_cast<Index>(equations.size())),
        drives_(drives.size()),
        tape_(equations, reference),
        queue_(size_),
        column_of_(size_),
        row_of_(size_),
        position_(size_ + drives.size(), no_index) {
    std::iota(column_of_.begin(), column_of_.end(), 0);
    std::iota(row_of_.begin(), row_of_.end(), 0);
    fill(drives);
  }

  Compiled::Status run(bool with_determinant) {
    if (!tape_.finite_at_reference()) return Compiled::Status::overflow;
    with_determinant_ = with_determinant;
    for (Index row = 0; row < size_; ++row)
      if (kind(row) == Unknown::Kind::terminal_current && has_unit_diagonal(row)) eliminate(row);
    for (Index row = size_; row-- > 0;)
      if (!done_[row]) queue_.place(row, rank(row));

    for (Index row = queue_.cheapest(); row != no_index; row = queue_.cheapest()) {
      const Index column = best_column(row);
      if (column != column_of_[row] && queue_.rank(row) < PivotQueue::deferred) {
        queue_.place(row, PivotQueue::deferred);  // later fill-in may give it a usable diagonal
        continue;
      }
      if (column == no_index) return Compiled::Status::singular;
      queue_.remove(row);
      if (column != column_of_[row]) pair(row, column);
      eliminate(row);
      if (tape_.size() > longest_tape) return Compiled::Status::too_dense;
    }
    return Compiled::Status::ready;
  }

  /// Back-substitution, for the pivots that the outputs need. For ports, which go last, those are their own.
  void substitute(std::span<const Index> outputs) {
    std::vector<Index> place(size_, no_index);  // of an unknown's values in `solution`
    for (const Index output : outputs) place[output] = 0;
    Index needed = 0;
    for (const Pivot& pivot : pivots_) {
      if (place[column_of_[pivot.row]] == no_index) continue;
      place[column_of_[pivot.row]] = needed++;
      for (const Cell& cell : rows_[pivot.row])
        if (cell.column < size_) place[cell.column] = 0;
    }
    std::vector<Affine> solution(needed * drives_);
    for (auto pivot = pivots_.rbegin(); pivot != pivots_.rend(); ++pivot) {
      if (place[column_of_[pivot->row]] == no_index) continue;
      tape_.begin_step();
      Affine* const x = &solution[place[column_of_[pivot->row]] * drives_];
      for (Cell& cell : rows_[pivot->row]) {
        if (cell.column >= size_) {
          x[cell.column - size_] = tape_.sum(x[cell.column - size_], cell.value);
          continue;
        }
        for (std::size_t d = 0; d < drives_; ++d)
          x[d] = tape_.sum(x[d], tape_.product(cell.value, solution[place[cell.column] * drives_ + d]));
      }
      for (std::size_t d = 0; d < drives_; ++d) x[d] = tape_.product(pivot->negative_inverse, x[d]);
    }
    for (const Index output : outputs) {
      tape_.begin_step();
      for (std::size_t d = 0; d < drives_; ++d) tape_.add_output(solution[place[output] * drives_ + d]);
    }
  }

  Tape&& tape() && { return std::move(tape_); }

 private:
  struct Cell {
    Index column;
    Affine value;
  };
  struct Pivot {
    Index row;
    Affine negative_inverse;
  };
  using Row = std::pmr::vector<Cell>;

  Unknown::Kind kind(Index row) const { return equations_.unknowns[column_of_[row]].kind; }

  Cell* find(Index row, Index column) {
    const auto cell = std::ranges::find(rows_[row], column, &Cell::column);
    return cell == rows_[row].end() ? nullptr : &*cell;
  }

  /// Each row reads Σ M x − b = 0.
  void fill(std::span<const Drive> drives) {
    std::vector<Index> row_sizes(size_, 1);
    std::vector<Index> column_sizes(size_, 2);
    for (const Entry& entry : equations_.entries) {
      ++row_sizes[entry.row];
      ++column_sizes[entry.column];
    }
    rows_.resize(size_);
    columns_.resize(size_);
    done_.resize(size_);
    pivots_.reserve(size_);
    for (Index k = 0; k < size_; ++k) {
      const bool grows = kind(k) == Unknown::Kind::node_voltage;
      rows_[k].reserve(row_sizes[k] * (grows ? 2 : 1));
      columns_[k].reserve(column_sizes[k]);
    }
    const auto add = [&](Index row, Index column, const Affine& value) {
      if (Cell* cell = find(row, column))
        cell->value = tape_.sum(cell->value, value);
      else
        insert(row, column, value);
      tape_.begin_step();
    };
    for (const Entry& entry : equations_.entries)
      add(entry.row, entry.column, tape_.term(entry.coefficient.value(), entry.factor));
    for (Index d = 0; d < drives.size(); ++d)
      for (const auto& [row, value] : drives[d].terms) add(row, size_ + d, {-value});
  }

  void insert(Index row, Index column, const Affine& value) {
    rows_[row].push_back({column, value});
    if (column < size_) columns_[column].push_back(row);
  }

  void forget(Index row, Index column) {
    if (column >= size_) return;
    auto& rows = columns_[column];
    *std::ranges::find(rows, row) = rows.back();
    rows.pop_back();
  }

  /// True for the currents of lines and ports. A large capacitor's is better not eliminated first.
  bool has_unit_diagonal(Index row) {
    const Cell* diagonal = find(row, row);
    return diagonal != nullptr && diagonal->value.is_constant() && diagonal->value.offset == 1.0 &&
           best_column(row) == row;
  }

  /// The cost of a pivot: Markowitz's count of updates, plus the fill-in. With the fill-in, each resonator is
  /// eliminated before the feedline couples it to the next.
  Index rank(Index row) {
    if (kind(row) == Unknown::Kind::port_wave) return PivotQueue::last;
    const Cell* diagonal = find(row, column_of_[row]);
    if (diagonal == nullptr) return PivotQueue::deferred;
    const bool is_wave =
        kind(row) == Unknown::Kind::forward_wave || kind(row) == Unknown::Kind::backward_wave;
    const std::size_t updates = (rows_[row].size() - 1) * (columns_[column_of_[row]].size() - 1);
    if (!is_wave && diagonal->value.is_constant()) return PivotQueue::rank_of(updates);
    const std::size_t fill = updates <= cheap_to_count ? new_entries(row) : updates;
    return PivotQueue::rank_of(constant_pivot_bonus + updates + fill);
  }

  std::size_t new_entries(Index row) {
    for (const Cell& cell : rows_[row]) position_[cell.column] = 0;
    std::size_t count = 0;
    for (const Index target : columns_[column_of_[row]]) {
      count += rows_[row].size();
      for (const Cell& cell : rows_[target]) count -= position_[cell.column] == 0 ? 1U : 0U;
    }
    for (const Cell& cell : rows_[row]) position_[cell.column] = no_index;
    return count;
  }

  /// The diagonal if it is large enough, or else the row's largest entry.
  Index best_column(Index row) const {
    const Index diagonal = column_of_[row];
    Index best = no_index;
    double best_size = 0;
    for (const Cell& cell : rows_[row]) {
      if (cell.column >= size_) continue;
      double size = l1_norm(tape_.at_reference(cell.value)) * column_weight(equations_.unknowns[cell.column]);
      if (cell.column == diagonal && size > 0)
        size = columns_[diagonal].size() == 1 ? infinity : size / pivot_threshold;
      if (size > best_size) {
        best = cell.column;
        best_size = size;
      }
    }
    return best;
  }

  /// Exchanges two columns, so that `column` is the row's diagonal.
  void pair(Index row, Index column) {
    const Index other = row_of_[column];
    std::swap(column_of_[row], column_of_[other]);
    std::swap(row_of_[column_of_[row]], row_of_[column_of_[other]]);
    if (with_determinant_) tape_.multiply_determinant({-1.0});
    queue_.place(other, rank(other));
  }

  /// Removes the cell and returns its value.
  Affine take(Index row, Index column) {
    Cell* cell = find(row, column);
    const Affine value = cell->value;
    *cell = rows_[row].back();
    rows_[row].pop_back();
    return value;
  }

  void eliminate(Index row) {
    const Index column = column_of_[row];
    tape_.begin_step();
    done_[row] = true;
    for (const Cell& cell : rows_[row]) forget(row, cell.column);
    const Affine pivot = take(row, column);
    if (with_determinant_) tape_.multiply_determinant(pivot);
    Affine negative_inverse = tape_.negative_inverse(pivot);
    pivots_.push_back({row, negative_inverse});

    for (const Index target : columns_[column]) {
      Affine entry = take(target, column);
      Affine multiplier = tape_.product(entry, negative_inverse);
      add_multiple(target, multiplier, rows_[row]);
    }
    for (const Index target : columns_[column]) requeue(target);
    for (const Cell& cell : rows_[row])
      if (cell.column < size_) requeue(row_of_[cell.column]);
  }

  void requeue(Index row) {
    if (queue_.contains(row)) queue_.place(row, rank(row));
  }

  void add_multiple(Index target, Affine& multiplier, Row& source) {
    Row& cells = rows_[target];
    for (Index k = 0; k < cells.size(); ++k) position_[cells[k].column] = k;
    for (Cell& cell : source) {
      const Affine term = tape_.product(multiplier, cell.value);
      if (const Index k = position_[cell.column]; k != no_index)
        cells[k].value = tape_.sum(cells[k].value, term);
      else
        insert(target, cell.column, term);
    }
    std::erase_if(cells, [&](const Cell& cell) {
      position_[cell.column] = no_index;
      if (cell.value.is_zero()) forget(target, cell.column);
      return cell.value.is_zero();
    });
  }

  const Equations& equations_;
  Index size_;
  std::size_t drives_;
  bool with_determinant_ = false;
  Tape tape_;
  PivotQueue queue_;
  std::vector<Index> column_of_;  // each row's diagonal
  std::vector<Index> row_of_;
  std::vector<Index> position_;  // of each column in the row that is being changed
  std::vector<bool> done_;
  std::vector<Pivot> pivots_;
  std::pmr::monotonic_buffer_resource memory_;
  std::pmr::vector<Row> rows_{&memory_};
  std::pmr::vector<std::pmr::vector<Index>> columns_{&memory_};  // the rows that are left in each column
};

}  // namespace

Compiled compile_response(const Equations& equations, Complex reference, std::span<const Drive> drives,
                          std::span<const Index> outputs) {
  auto elimination = std::make_unique<Elimination>(equations, reference, drives);
  const Compiled::Status status = elimination->run(drives.empty());
  if (status != Compiled::Status::ready) return {status, {}};
  if (!drives.empty()) elimination->substitute(outputs);
  Tape tape = std::move(*elimination).tape();
  elimination.reset();
  return {status, std::move(tape).finish()};
}

}  // namespace tlsim
