#include "fields/layout/solve/energy_matrix.hpp"

#include <random>

#include "numerics/algebra/lanes.hpp"

namespace tlsim::layout {
namespace {

constexpr std::size_t most_patch_cells = 160;
/// Each needs its own buffers, and a coupling's rank is only a few batches of lanes.
constexpr unsigned most_threads_for_a_group = 4;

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

/// An orthonormal Q, such that (1 − Q Qᵀ) B has at most about that Frobenius norm. That norm is estimated by
/// how far each image lies from the span of the others (Epperly and Tropp, SIAM J. Sci. Comput. 46, A508,
/// 2024). Each thread maps one batch of random vectors ahead, but they are taken in turn, so Q does not
/// depend on the threads.
MatrixXd range_of(const LaneMap& times_b, Count rows, Count columns, double truncation, unsigned threads) {
  constexpr Count step = Floats::count;
  if (rows <= step) return MatrixXd::Identity(rows, rows);
  std::mt19937 engine;
  MatrixXd images(rows, 0), gram(0, 0);
  for (Count count = step;; count += step) {
    if (count > images.cols())
      images = joined(images, in_lanes(random_signs(engine, columns, threads), rows, times_b, threads));
    gram.conservativeResize(count, count);
    gram.rightCols(step) = inner(images.leftCols(count), images.middleCols(count - step, step), threads);
    gram.bottomRows(step) = MatrixXd(gram.rightCols(step).transpose());
    // Floats leave errors of about that size, which no further column would remove.
    const double noise = 1e-11 * gram.diagonal().mean(), allowed = truncation * truncation + 2 * noise;
    if (!std::isfinite(noise) || noise == 0) return {rows, 0};
    const MatrixXd root =
        orthogonalise(gram + noise / 100 * MatrixXd::Identity(count, count), VectorXd::Zero(count))
            .independent;
    if (root.rowwise().squaredNorm().cwiseInverse().mean() > allowed && count < rows) continue;
    const auto [squares, vectors] = symmetric_eigensystem(gram);
    const Count rank = (squares.array() > allowed * 0.005 * static_cast<double>(step)).count();
    images.conservativeResize(Eigen::NoChange, count);
    multiply_in_place(images,
                      vectors.rightCols(rank) * squares.tail(rank).cwiseSqrt().cwiseInverse().asDiagonal(),
                      threads);
    return images;
  }
}

}  // namespace

EnergyMatrix::EnergyMatrix(const EnergyOperator& energy, std::span<const Cluster> clusters,
                           std::size_t dense_cells, double tolerance, double damping)
    : energy_(energy),
      largest_patch_(clusters[0].cells.size() <= dense_cells ? dense_cells : most_patch_cells),
      shift_(damping * std::min(tolerance, default_tolerance)),
      patch_of_cell_(clusters[0].cells.size()) {
  add_group(clusters, 0);
}

std::size_t EnergyMatrix::add_group(std::span<const Cluster> clusters, std::size_t cluster) {
  const std::size_t index = groups_.size();
  groups_.push_back({.origin = clusters[cluster].box.low});
  for (const std::size_t cell : clusters[cluster].cells) patch_of_cell_[cell] = index;
  if (clusters[cluster].cells.size() > largest_patch_)
    for (const std::size_t child : clusters[cluster].children) {
      const std::size_t added = add_group(clusters, child);
      groups_[index].children.push_back(added);
      groups_[index].height = std::max(groups_[index].height, groups_[added].height + 1);
    }
  return index;
}

/// A patch takes its new unknowns by their place and kind, in an order that does not depend on the rest of
/// the mesh.
void EnergyMatrix::add_rows() {
  const std::span<const GlobalField> unknowns = energy_.unknowns();
  std::vector<std::vector<std::pair<Fingerprint, std::size_t>>> added(groups_.size());
  for (std::size_t k = size(); k < unknowns.size(); ++k) {
    const std::size_t patch = patch_of_cell_[unknowns[k][0].cell];
    Fingerprint print = 0;
    for (const Term& term : unknowns[k]) print += energy_.space().print_of(term, groups_[patch].origin);
    added[patch].emplace_back(print, k);
  }
  for (std::size_t k = groups_.size(); k-- > 0;) {
    Group& group = groups_[k];
    if (!is_exact()) std::ranges::sort(added[k]);
    for (const auto& [print, row] : added[k]) {
      group.rows.push_back(row);
      group.print = fingerprint(group.print, print);
    }
    while (group.rows.size() % lane_count != 0) group.rows.push_back(none);
    group.print = mixed(group.print);
    if (!group.children.empty()) group.rows.clear();
    for (const std::size_t child : group.children) {
      std::ranges::copy(groups_[child].rows, std::back_inserter(group.rows));
      group.print =
          fingerprint(group.print, placed(groups_[child].print, groups_[child].origin - group.origin));
    }
  }
  places_.resize(unknowns.size());
  for (std::size_t place = 0; place < groups_[0].rows.size(); ++place)
    if (const std::size_t row = groups_[0].rows[place]; row != none) places_[row] = place;
}

void EnergyMatrix::factor_patch(Group& patch, const Execution& execution) const {
  if (patch.rows.size() == patch.factor->dense.size()) return;
  const std::vector<FieldMatrix::Field> fields = FieldMatrix::fields_of(patch.rows);
  const FieldMatrix::Product matrix(energy_.matrix(), fields, fields);
  const auto rows_from = [&](std::size_t first) {
    FloatRows x(std::min(first + Floats::count, fields.size()));
    for (std::size_t row = first; row < x.size(); ++row) x[row].lane[row - first] = 1;
    matrix.apply(x, first, x.size(), 1);
    for (std::size_t row = first; row < x.size() && shift_ > 0; ++row)
      if (patch.rows[row] != none)
        x[row].lane[row - first] *= static_cast<float>(1 + shift_of(energy_.unknowns()[patch.rows[row]]));
    return x;
  };
  try {
    patch.factor->dense.grow(fields.size(), rows_from, execution);
  } catch (const NotPositive& failure) {
    fail_at(patch.rows[failure.row]);
  }
}

void EnergyMatrix::update(double truncation, const Execution& execution) {
  added_ = {};
  add_rows();
  const std::vector<std::size_t> models = models_among(mapped(groups_, &Group::print));
  std::vector<std::vector<Group*>> stages(groups_[0].height + 1);
  for (std::size_t k = 0; k < groups_.size(); ++k)
    if (models[k] != k) groups_[k].factor.reset();
  for (std::size_t k = 0; k < groups_.size(); ++k) {
    std::shared_ptr<Factor>& factor = groups_[k].factor;
    if (models[k] == k) stages[groups_[k].height].push_back(&groups_[k]);
    if (models[k] != k)
      factor = groups_[models[k]].factor;
    else if (!factor || !groups_[k].children.empty())
      factor = std::make_shared<Factor>();
    else if (factor.use_count() > 1)  // Patches that were equal have grown apart.
      factor = std::make_shared<Factor>(*factor);
  }
  if (is_exact()) return factor_patch(groups_[0], execution);
  execution.begin("factoring the layout's matrices", groups_.size());
  execution.advance(groups_.size() - std::transform_reduce(stages.begin(), stages.end(), std::size_t{0},
                                                           std::plus{}, std::ranges::size));
  for (const std::vector<Group*>& stage : stages) {
    Execution share = execution.serial();
    share.threads =
        std::clamp(execution.threads / static_cast<unsigned>(stage.size()), 1U, most_threads_for_a_group);
    parallel_for(stage.size(), execution.threads, [&](std::size_t k, unsigned /*worker*/) {
      Group& group = *stage[k];
      group.children.empty() ? factor_patch(group, share) : couple(group, truncation, share);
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
                                               FieldMatrix::fields_of(to.rows))](FloatRows& x,
                                                                                 unsigned threads) {
      execution.advance(0);
      solve_upper(from, x, threads);
      coupling(x, threads);
      solve_lower(to, x, threads);
    };
  };
  const Count rows = as_count(first.rows.size()), columns = as_count(second.rows.size());
  const MatrixXd q = range_of(scaled_coupling(second, first), rows, columns, truncation, execution.threads);
  const MatrixXd z = in_lanes(q, columns, scaled_coupling(first, second), execution.threads);
  const auto [squares, vectors] = symmetric_eigensystem(inner(z, z, execution.threads));
  if (squares.size() > 0 && !(squares.maxCoeff() < 1))
    fail_at(second.rows[largest_in(product(z, vectors.rightCols(1)))]);
  const Count rank = (squares.array() > truncation * truncation / 16).count();
  group.factor->q = product(q, vectors.rightCols(rank)).transpose().cast<float>();
  group.factor->z = product(z, vectors.rightCols(rank)).transpose().cast<float>();
  group.factor->secants =
      mapped(std::span(squares.data() + squares.size() - rank, static_cast<std::size_t>(rank)),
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
  if (group.children.empty()) return group.factor->dense.solve_lower(x);
  solve_children(&EnergyMatrix::solve_lower, group, x, threads);
  const std::span<Floats> tail = x.last(groups_[group.children[1]].rows.size());
  const FloatRows of_head = shares_of(group.factor->q, x), of_tail = shares_of(group.factor->z, tail);
  FloatRows added(group.factor->secants.size());
  for (std::size_t k = 0; const float s : group.factor->secants) {
    add_scaled(added[k], s * s / (1 + s), of_tail[k]);
    add_scaled(added[k], -s, of_head[k]);
    ++k;
  }
  add_inner(group.factor->z, added.data(), tail.data());
}

void EnergyMatrix::solve_upper(const Group& group, std::span<Floats> x, unsigned threads) const {
  if (group.children.empty()) return group.factor->dense.solve_upper(x);
  const std::span<Floats> tail = x.last(groups_[group.children[1]].rows.size());
  const FloatRows of_tail = shares_of(group.factor->z, tail);
  FloatRows to_head(group.factor->secants.size()), to_tail(group.factor->secants.size());
  for (std::size_t k = 0; const float s : group.factor->secants) {
    add_scaled(to_tail[k], s * s / (1 + s), of_tail[k]);
    add_scaled(to_head[k], -s, of_tail[k]);
    ++k;
  }
  add_inner(group.factor->z, to_tail.data(), tail.data());
  add_inner(group.factor->q, to_head.data(), x.data());
  solve_children(&EnergyMatrix::solve_upper, group, x, threads);
}

void EnergyMatrix::apply_added(std::span<Floats> x) const {
  const FloatRows shares = shares_of(added_, x);
  FloatRows scaled(shares.size());
  for (std::size_t k = 0; k < shares.size(); ++k)
    add_scaled(scaled[k], static_cast<float>(added_shares_[as_count(k)]), shares[k]);
  add_inner(added_, scaled.data(), x.data());
}

void EnergyMatrix::solve_all(Solve solve, std::span<Floats> x, unsigned threads) const {
  FloatRows rows(groups_[0].rows.size());
  for (std::size_t k = 0; k < size(); ++k) rows[places_[k]] = x[k];
  if (solve == &EnergyMatrix::solve_upper) apply_added(rows);
  (this->*solve)(groups_[0], rows, threads);
  if (solve == &EnergyMatrix::solve_lower) apply_added(rows);
  for (std::size_t k = 0; k < size(); ++k) x[k] = rows[places_[k]];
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
  return in_lanes(
      x, x.rows(), [&](FloatRows& some, unsigned own) { divide_by_lower(some, own); }, threads);
}

MatrixXd EnergyMatrix::upper_solved(const MatrixView<double>& x, unsigned threads) const {
  return in_lanes(
      x, x.rows(), [&](FloatRows& some, unsigned own) { divide_by_upper(some, own); }, threads);
}

}  // namespace tlsim::layout
