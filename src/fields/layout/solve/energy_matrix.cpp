#include "fields/layout/solve/energy_matrix.hpp"

#include <random>

#include "numerics/algebra/lanes.hpp"

namespace tlsim::layout {
namespace {

constexpr std::size_t most_patch_cells = 200;
/// Each needs its own buffers, and a coupling's rank is only a few batches of lanes.
constexpr unsigned most_threads_for_a_group = 4;

/// A x, where A has few rows.
std::vector<Floats> shares_of(const MatrixXf& a, std::span<const Floats> x) {
  std::vector<Floats> shares(static_cast<std::size_t>(a.rows()));
  add_product(a, x.data(), shares.data());
  return shares;
}

std::size_t largest_in(const VectorXd& vector) {
  Count row = 0;
  vector.cwiseAbs().maxCoeff(&row);
  return static_cast<std::size_t>(row);
}

MatrixXd random_signs(std::mt19937& engine, Count rows, unsigned batches) {
  MatrixXd signs(rows, as_count(batches * Floats::count));
  for (Count first = 0; first < signs.cols(); first += as_count(Floats::count))
    for (Count row = 0; row < rows; ++row)
      for (auto bits = engine(); double& sign : signs.row(row).segment(first, Floats::count))
        sign = static_cast<double>((bits >>= 1U) % 2 * 2) - 1;
  return signs;
}

/// An orthonormal Q, such that (1 − Q Qᵀ) B has at most about that Frobenius norm. Each thread maps one batch
/// of random vectors ahead, but they are taken in turn, so Q does not depend on the threads.
MatrixXd range_of(const LaneMap& times_b, Count rows, Count columns, double truncation, unsigned threads) {
  if (rows <= as_count(Floats::count)) return MatrixXd::Identity(rows, rows);
  constexpr Count step = lane_count;
  std::mt19937 engine;
  MatrixXd q(rows, 0), images;
  for (Count first = 0;; first = (first + step) % images.cols()) {
    if (first == 0) images = in_lanes(random_signs(engine, columns, threads), rows, times_b, threads);
    MatrixXd rest = images.middleCols(first, step);
    rest -= product(q, inner(q, rest));
    // Floats leave errors of about that size, which no further column would remove.
    const double noise = 3e-6 * images.middleCols(first, step).norm();
    if (!(rest.norm() > truncation * std::sqrt(step) + noise) || extend(q, rest, 1e-5) == 0) return q;
  }
}

}  // namespace

EnergyMatrix::EnergyMatrix(const EnergyOperator& energy, std::span<const Cluster> clusters,
                           std::size_t dense_cells, double tolerance, double damping)
    : energy_(energy),
      largest_patch_(clusters[0].cells.size() <= dense_cells ? dense_cells : most_patch_cells),
      shift_(damping * std::min(tolerance, default_tolerance)),
      patch_of_cell_(clusters[0].cells.size()) {
  add_group(clusters, 0, 0);
}

std::size_t EnergyMatrix::add_group(std::span<const Cluster> clusters, std::size_t cluster,
                                    std::size_t depth) {
  const std::size_t index = groups_.size();
  groups_.push_back({.depth = depth});
  for (const std::size_t cell : clusters[cluster].cells) patch_of_cell_[cell] = index;
  if (clusters[cluster].cells.size() > largest_patch_)
    for (const std::size_t child : clusters[cluster].children) {
      const std::size_t added = add_group(clusters, child, depth + 1);
      groups_[index].children.push_back(added);
    }
  return index;
}

void EnergyMatrix::update(double truncation, const Execution& execution) {
  const std::span<const GlobalField> unknowns = energy_.unknowns();
  added_ = {};
  for (std::size_t k = size(); k < unknowns.size(); ++k)
    groups_[patch_of_cell_[unknowns[k][0].cell]].rows.push_back(k);
  std::vector<std::vector<Group*>> stages(1);  // first the patches, and last the deepest groups
  for (auto group = groups_.rbegin(); group != groups_.rend(); ++group) {
    while (group->rows.size() % lane_count != 0) group->rows.push_back(none);
    if (!group->children.empty()) group->rows.clear();
    for (const std::size_t child : group->children)
      std::ranges::copy(groups_[child].rows, std::back_inserter(group->rows));
    const std::size_t stage = group->children.empty() ? 0 : group->depth + 1;
    stages.resize(std::max(stages.size(), stage + 1));
    stages[stage].push_back(&*group);
  }
  places_.resize(unknowns.size());
  for (std::size_t place = 0; place < groups_[0].rows.size(); ++place)
    if (const std::size_t row = groups_[0].rows[place]; row != none) places_[row] = place;

  const auto factor = [&](Group& patch, const Execution& own) {
    if (patch.rows.size() == patch.factor.size()) return;
    const std::vector<FieldMatrix::Field> fields = FieldMatrix::fields_of(patch.rows);
    const FieldMatrix::Product matrix(energy_.matrix(), fields, fields);
    const auto rows_from = [&](std::size_t first) {
      std::vector<Floats> x(std::min(first + Floats::count, fields.size()));
      for (std::size_t row = first; row < x.size(); ++row) x[row].lane[row - first] = 1;
      matrix.apply(x, first, x.size(), 1);
      for (std::size_t row = first; row < x.size() && shift_ > 0; ++row)
        if (patch.rows[row] != none)
          x[row].lane[row - first] *= static_cast<float>(1 + shift_of(unknowns[patch.rows[row]]));
      return x;
    };
    try {
      patch.factor.grow(fields.size(), rows_from, own);
    } catch (const NotPositive& failure) {
      fail_at(patch.rows[failure.row]);
    }
  };
  if (groups_.size() == 1) return factor(groups_[0], execution);
  execution.begin("factoring the layout's matrices", groups_.size());
  std::reverse(stages.begin() + 1, stages.end());
  for (const std::vector<Group*>& stage : stages) {
    Execution share = execution.serial();
    const auto groups =
        static_cast<unsigned>(std::max<std::size_t>(stage.size(), 1));  // a stage may be empty
    share.threads = std::clamp(execution.threads / groups, 1U, most_threads_for_a_group);
    parallel_for(stage.size(), execution.threads, [&](std::size_t k, unsigned /*worker*/) {
      Group& group = *stage[k];
      group.children.empty() ? factor(group, share) : couple(group, truncation, share);
      execution.advance();
    });
  }
}

double EnergyMatrix::shift_of(const GlobalField& field) const {
  const auto [layer, local, weight] = field[0];
  const std::span<const CellLayer> layers = energy_.space().layers();
  std::size_t innermost = layer;
  while (layers[innermost].inner != none) innermost = layers[innermost].inner;
  // The fields of j = 1 carry a voltage across the gap, or the flux of a film's edge, which only a fan lacks.
  const bool in_fan = layers[innermost].shape.edge.half == 0.0;
  if (local.j == 1 && (local.kind == LocalField::Kind::solenoidal || !in_fan)) return 0;
  // A sheared cell has little area. It holds about sine² of the energy that a square one would, and so may be
  // damped that much more.
  if (const MeasuredCell cell(layers[layer]); cell.is_sheared())
    return std::min(0.03, 3 * shift_ / (cell.sine * cell.sine));
  return local.j > 1 ? shift_ : 0;
}

void EnergyMatrix::fail_at(std::size_t unknown) const {
  throw InexactIntegrals(energy_.space().place_of(energy_.unknowns()[unknown == none ? 0 : unknown]));
}

void EnergyMatrix::couple(Group& group, double truncation, const Execution& execution) const {
  const Group &first = groups_[group.children[0]], &second = groups_[group.children[1]];
  const auto scaled_coupling = [&](const Group& from, const Group& to) {
    return [&, coupling = FieldMatrix::Product(energy_.matrix(), FieldMatrix::fields_of(from.rows),
                                               FieldMatrix::fields_of(to.rows))](std::vector<Floats>& x,
                                                                                 unsigned threads) {
      execution.advance(0);
      solve_upper(from, x, threads);
      coupling(x, threads);
      solve_lower(to, x, threads);
    };
  };
  const Count rows = as_count(first.rows.size()), columns = as_count(second.rows.size());
  group.q = group.z = {};
  const MatrixXd q = range_of(scaled_coupling(second, first), rows, columns, truncation, execution.threads);
  const MatrixXd z = in_lanes(q, columns, scaled_coupling(first, second), execution.threads);
  const auto [squares, vectors] = symmetric_eigensystem(inner(z, z, execution.threads));
  if (squares.size() > 0 && !(squares.maxCoeff() < 1))
    fail_at(second.rows[largest_in(product(z, vectors.rightCols(1)))]);
  const Count rank = (squares.array() > truncation * truncation / 16).count();
  group.q = product(q, vectors.rightCols(rank)).transpose().cast<float>();
  group.z = product(z, vectors.rightCols(rank)).transpose().cast<float>();
  group.secants = mapped(std::span(squares.data() + squares.size() - rank, static_cast<std::size_t>(rank)),
                         [](double square) { return static_cast<float>(1 / std::sqrt(1 - square)); });
}

void EnergyMatrix::solve_children(Solve solve, const Group& group, std::span<Floats> x,
                                  unsigned threads) const {
  parallel_for(2, threads, [&](std::size_t k, unsigned /*worker*/) {
    const Group& child = groups_[group.children[k]];
    (this->*solve)(child, k == 0 ? x.first(child.rows.size()) : x.last(child.rows.size()), (threads + 1) / 2);
  });
}

// With s for the secants, (1 − Z Zᵀ)^(−1/2) = 1 + Z diag(s²/(1 + s)) Zᵀ, which turns Z into Z diag(s).
void EnergyMatrix::solve_lower(const Group& group, std::span<Floats> x, unsigned threads) const {
  if (group.children.empty()) return group.factor.solve_lower(x);
  solve_children(&EnergyMatrix::solve_lower, group, x, threads);
  const std::span<Floats> tail = x.last(groups_[group.children[1]].rows.size());
  const std::vector<Floats> of_head = shares_of(group.q, x), of_tail = shares_of(group.z, tail);
  std::vector<Floats> added(group.secants.size());
  for (std::size_t k = 0; const float s : group.secants) {
    add_scaled(added[k], s * s / (1 + s), of_tail[k]);
    add_scaled(added[k], -s, of_head[k]);
    ++k;
  }
  add_inner(group.z, added.data(), tail.data());
}

void EnergyMatrix::solve_upper(const Group& group, std::span<Floats> x, unsigned threads) const {
  if (group.children.empty()) return group.factor.solve_upper(x);
  const std::span<Floats> tail = x.last(groups_[group.children[1]].rows.size());
  const std::vector<Floats> of_tail = shares_of(group.z, tail);
  std::vector<Floats> to_head(group.secants.size()), to_tail(group.secants.size());
  for (std::size_t k = 0; const float s : group.secants) {
    add_scaled(to_tail[k], s * s / (1 + s), of_tail[k]);
    add_scaled(to_head[k], -s, of_tail[k]);
    ++k;
  }
  add_inner(group.z, to_tail.data(), tail.data());
  add_inner(group.q, to_head.data(), x.data());
  solve_children(&EnergyMatrix::solve_upper, group, x, threads);
}

void EnergyMatrix::apply_added(std::span<Floats> x) const {
  const std::vector<Floats> shares = shares_of(added_, x);
  std::vector<Floats> scaled(shares.size());
  for (std::size_t k = 0; k < shares.size(); ++k)
    add_scaled(scaled[k], static_cast<float>(added_shares_[as_count(k)]), shares[k]);
  add_inner(added_, scaled.data(), x.data());
}

MatrixXd EnergyMatrix::solved(Solve solve, const MatrixView<double>& x, unsigned threads) const {
  const auto in_place = [&](std::vector<Floats>& values, unsigned own_threads) {
    std::vector<Floats> rows(groups_[0].rows.size());
    for (std::size_t k = 0; k < size(); ++k) rows[places_[k]] = values[k];
    if (solve == &EnergyMatrix::solve_upper) apply_added(rows);
    (this->*solve)(groups_[0], rows, own_threads);
    if (solve == &EnergyMatrix::solve_lower) apply_added(rows);
    for (std::size_t k = 0; k < size(); ++k) values[k] = rows[places_[k]];
  };
  return in_lanes(x, x.rows(), in_place, threads);
}

void EnergyMatrix::add_products(const MatrixXd& a, const MatrixXd& b, unsigned threads) {
  const MatrixXd scaled = lower_solved(joined(a, b), threads);
  MatrixXd basis(scaled.rows(), 0);
  extend(basis, scaled, 1e-6);
  const MatrixXd shares = inner(basis, scaled);
  const MatrixXd half = product(shares.leftCols(a.cols()), shares.rightCols(a.cols()).transpose());
  const auto [values, vectors] = symmetric_eigensystem(half + half.transpose());
  basis = product(basis, vectors);
  if (values.size() > 0 && !(values.minCoeff() > -1)) fail_at(largest_in(basis.col(0)));
  added_shares_ = (1 + values.array()).rsqrt() - 1;
  added_.setZero(basis.cols(), std::ssize(groups_[0].rows));
  for (std::size_t k = 0; k < size(); ++k)
    added_.col(as_count(places_[k])) = basis.row(as_count(k)).cast<float>();
}

MatrixXd EnergyMatrix::lower_solved(const MatrixView<double>& x, unsigned threads) const {
  return solved(&EnergyMatrix::solve_lower, x, threads);
}

MatrixXd EnergyMatrix::upper_solved(const MatrixView<double>& x, unsigned threads) const {
  return solved(&EnergyMatrix::solve_upper, x, threads);
}

}  // namespace tlsim::layout
