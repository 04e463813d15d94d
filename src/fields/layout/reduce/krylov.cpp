#include "fields/layout/reduce/krylov.hpp"

#include <random>
#include <utility>

#include "fields/layout/solve/refinement.hpp"
#include "support/memory.hpp"

namespace tlsim::layout {
namespace {

/// The eigenvalues of H are 1/ω², so falling ones give the modes by rising frequency.
SymmetricEigensystem slowest_first(const MatrixXd& h) {
  const auto [values, vectors] = symmetric_eigensystem(h);
  return {values.reverse(), vectors.rowwise().reverse()};
}

Count count_near_band(const RitzModes& modes, double highest_omega) {
  constexpr double margin = 1.3;
  return (modes.values.array() * std::pow(margin * highest_omega, 2) > 1).count();
}

/// They find the modes that no port drives.
MatrixXd random_fields(const FieldProblem& problem, Count count) {
  std::minstd_rand engine;
  const std::vector<GlobalField>& fields = problem.space().divergent().unknowns;
  MatrixXd z = MatrixXd::Zero(problem.divergent_size(), count);
  for (Count k = 0; k < count; ++k)
    for (Count row = z.rows() - std::ssize(fields); const GlobalField& field : fields) {
      const bool is_net_flux = field[0].field.i == 1 && field[0].field.j == 1;
      z(row++, k) = is_net_flux ? static_cast<double>(engine()) / std::minstd_rand::max() - 0.5 : 0;
    }
  return z;
}

/// `residuals` is the Gram matrix of H z − value · z over the Ritz vectors.
double ritz_error(const RitzModes& modes, const MatrixXd& residuals, double omega2) {
  double error = 0;
  for (Count k = 0; k < modes.values.size(); ++k) {
    const double value = modes.values[k], residual = std::sqrt(std::abs(residuals(k, k)));
    // A vector that is not yet in the band may still hide a mode that is.
    if ((value + 2 * residual) * omega2 > 1) error = std::max(error, 4 * std::pow(residual / value, 2));
  }
  MatrixXd response = modes.couplings;
  for (Count k = 0; k < response.rows(); ++k)
    response.row(k) /= std::max(0.3, std::abs(1 - omega2 * modes.values[k]));
  const MatrixXd missed = inner(response, product(residuals, response));
  for (Count p = 0; p < response.cols(); ++p)
    if (const double energy = modes.couplings.col(p).squaredNorm(); energy > 0)
      error = std::max(error, 2 * omega2 * omega2 * missed(p, p) / energy);
  return error;
}

/// Σ r rᵀ/(1 − ω² value)
MatrixXd reactance(const VectorXd& values, const MatrixXd& couplings, double omega2) {
  MatrixXd scaled = couplings;
  for (Count k = 0; k < scaled.rows(); ++k) scaled.row(k) /= 1 - omega2 * values[k];
  return inner(couplings, scaled);
}

/// The modes on a Krylov basis, if C is replaced by its projection on the first `kept` vectors. The rest then
/// has no capacitance and is a plain inductance, as in the quadrature of Gauss and Radau.
FosterModes with_plain_inductance(const VectorXd& values, const MatrixXd& couplings, const MatrixXd& basis,
                                  Count kept) {
  const MatrixXd first = basis.leftCols(kept);
  const MatrixXd image = values.asDiagonal() * first;
  const MatrixXd gram = inner(first, image);
  const MatrixXd normaliser = orthogonalise(gram, 1e-13 * gram.diagonal()).independent;
  const MatrixXd root = inner(basis, product(image, normaliser));  // the projected H is root · rootᵀ
  const auto [new_values, vectors] = slowest_first(inner(root, root));
  FosterModes modes{.values = new_values,
                    .couplings = {},
                    .combinations = product(product(first, normaliser), vectors),
                    .inductance = {}};
  MatrixXd shapes = product(basis, product(root, vectors));
  for (Count k = 0; k < new_values.size(); ++k) {
    shapes.col(k) /= std::sqrt(new_values[k]);
    modes.combinations.col(k) *= std::sqrt(new_values[k]);
  }
  modes.couplings = inner(shapes, couplings);
  modes.inductance = inner(couplings, couplings) - inner(modes.couplings, modes.couplings);
  return modes;
}

}  // namespace

Count block_size(Count least) {
  constexpr Count lanes = lane_count, half = lanes / 2;
  return std::max(lanes, (least + half - 1) / half * half);
}

RitzModes ritz_modes(const FieldProblem& problem, const MatrixXd& ports, MatrixXd guesses,
                     double highest_omega, double tolerance, const Execution& execution) {
  execution.begin("finding the layout's modes", 0);
  const Count most_vectors = std::max<Count>(800, 4 * (ports.cols() + guesses.cols()));
  constexpr double least_part = 1e-5;  // What is less could be the rounding of floats.
  const unsigned threads = execution.threads;
  MatrixXd basis(ports.rows(), 0), projected(0, 0);
  RitzModes modes;
  MatrixXf solenoidal(as_count(problem.space().solenoidal().unknowns.size()), 0);
  const bool has_guesses = guesses.cols() > 0;
  extend(basis, joined(ports, problem.constrained(std::exchange(guesses, {}), threads)), least_part);
  // An array has about one mode for each closed gap. A wide block finds them in few steps, on all threads.
  const Count unseen = has_guesses ? 0 : 2,
              wide = (std::ssize(problem.space().closed_gaps()) + 48) / 4 / 16 * 16;
  const Count random = block_size(std::max(basis.cols() + unseen, std::min<Count>(wide, 32))) - basis.cols();
  extend(basis, problem.constrained(random_fields(problem, random), threads), least_part);
  for (int step = has_guesses ? 1 : 0;; ++step) {
    const Count size = basis.cols(), added = size - projected.cols();
    // Each new vector brings its image, its solenoidal part, and a copy of either.
    require_memory(
        static_cast<double>(2 * as_count(sizeof(double)) * (basis.rows() + solenoidal.rows()) * added),
        "the layout's modes");
    auto [potentials, outside] = problem.respond(basis.rightCols(added));
    execution.advance();
    solenoidal.conservativeResize(Eigen::NoChange, size);
    solenoidal.rightCols(added) = std::exchange(potentials, {});
    const VectorXd norms = outside.colwise().norm();
    const MatrixXd shares = inner(basis, outside, threads);
    subtract_product(outside, basis, shares, threads);
    projected.conservativeResize(size, size);
    projected.bottomRows(added) = shares.transpose();
    projected.rightCols(added) = shares;
    const auto [values, vectors] = slowest_first(symmetrised(projected));
    modes.values = values;
    modes.couplings = inner(vectors, inner(basis, ports));
    const MatrixXd last = vectors.bottomRows(added), gram = inner(outside, outside, threads);
    modes.error = ritz_error(modes, inner(last, product(gram, last)), highest_omega * highest_omega);
    if ((modes.error > tolerance || step <= 1) && size < most_vectors) {
      // The next block is made orthonormal from its Gram matrix, in two passes, as in the Cholesky QR method.
      const VectorXd floors = (least_part * norms).cwiseAbs2().cwiseMax(1e-12 * gram.diagonal());
      multiply_in_place(outside, orthogonalise(gram, floors).independent, threads);
      MatrixXd next = problem.constrained(std::exchange(outside, {}), threads);
      subtract_product(next, basis, inner(basis, next, threads), threads);
      multiply_in_place(
          next, orthogonalise(inner(next, next, threads), VectorXd::Constant(next.cols(), 0.01)).independent,
          threads);
      basis.conservativeResize(Eigen::NoChange, size + next.cols());
      basis.rightCols(next.cols()) = next;
    }
    if (basis.cols() > size) continue;
    const MatrixXd needed = foster_modes(modes, highest_omega, tolerance).subspace;
    const auto [kept_values, turning] = slowest_first(weighted_gram(needed, values));
    const MatrixXd kept = product(needed, turning), combinations = product(vectors, kept);
    modes.values = kept_values;
    modes.couplings = inner(kept, modes.couplings);
    multiply_in_place(modes.z = std::move(basis), combinations, threads);
    modes.solenoidal.resize(solenoidal.rows(), kept.cols());
    for_each_batch(solenoidal.rows(), 256, threads, [&](Count first, Count count) {
      modes.solenoidal.middleRows(first, count) =
          product(solenoidal.middleRows(first, count).cast<double>(), combinations);
    });
    return modes;
  }
}

FosterModes foster_modes(const RitzModes& modes, double highest_omega, double tolerance) {
  const double omega2 = highest_omega * highest_omega;
  const Count total = modes.values.size(), nodes = modes.couplings.cols();
  const Count resonant = count_near_band(modes, highest_omega);
  const VectorXd values = modes.values.tail(total - resonant).cwiseMax(0.0);
  const MatrixXd couplings = modes.couplings.bottomRows(total - resonant);

  const MatrixXd exact = reactance(values, couplings, omega2),
                 inductance = inner(modes.couplings, modes.couplings);
  MatrixXd basis(values.size(), 0);
  Count added = extend(basis, couplings, 1e-7);
  FosterModes rest;
  for (Count kept = 0;;) {
    rest = with_plain_inductance(values, couplings, basis, kept);
    const MatrixXd error = rest.inductance + reactance(rest.values, rest.couplings, omega2) - exact;
    bool is_close = true;
    for (Count p = 0; p < nodes; ++p)
      is_close = is_close && std::abs(error(p, p)) <= tolerance * inductance(p, p);
    if (is_close || added == 0) break;
    kept = basis.cols();
    added = extend(basis, values.asDiagonal() * basis.rightCols(added), 1e-7);
  }

  const Count count = resonant + rest.values.size();
  FosterModes all{.values = VectorXd(count),
                  .couplings = MatrixXd(count, nodes),
                  .combinations = MatrixXd::Identity(total, count),
                  .inductance = rest.inductance};
  all.values.head(resonant) = modes.values.head(resonant);
  all.values.tail(count - resonant) = rest.values;
  all.couplings.topRows(resonant) = modes.couplings.topRows(resonant);
  all.couplings.bottomRows(count - resonant) = rest.couplings;
  all.combinations.bottomRightCorner(total - resonant, count - resonant) = rest.combinations;
  all.subspace = MatrixXd::Identity(total, resonant + basis.cols());
  all.subspace.bottomRightCorner(basis.rows(), basis.cols()) = basis;
  return all;
}

double project_exactly(const FieldProblem& problem, FieldProblem::Statics& statics, RitzModes& modes,
                       double highest_omega, const Execution& execution) {
  if (problem.has_exact_factors()) return 0;
  const unsigned threads = execution.threads;
  const Count islands = statics.fields.cols(), count = modes.values.size();
  const MatrixXd no_currents = MatrixXd::Zero(modes.z.rows(), islands);
  Fields fields{joined(no_currents, std::exchange(modes.z, {})),
                count > 0 ? joined(statics.fields, std::exchange(modes.solenoidal, {})) : statics.fields};
  const auto [electric, magnetic, errors] = problem.energies(fields, statics);
  double error = islands > 0 ? errors.head(islands).maxCoeff() / weakest_counted : 0;
  // A mode far above the band matters only by its share in each node's inductance.
  const Count resonant = count_near_band(modes, highest_omega);
  const double weakest = highest_omega > 0 ? 1 : weakest_counted;
  for (Count k = 0; k < resonant; ++k) error = std::max(error, errors[islands + k]);
  for (const auto& shares : modes.couplings.colwise())
    if (shares.squaredNorm() > 0)
      error = std::max(error, shares.cwiseAbs2().dot(errors.tail(count)) / shares.squaredNorm() / weakest);
  const auto orthonormaliser = [](const MatrixXd& gram) {
    return orthogonalise(symmetrised(gram), VectorXd::Zero(gram.rows())).independent;
  };
  const MatrixXd of_statics = orthonormaliser(electric.topLeftCorner(islands, islands));
  statics.fields = product(statics.fields, of_statics);
  statics.turns = inner(of_statics, statics.turns);
  modes.z.resize(fields.z.rows(), 0);
  modes.solenoidal.resize(fields.solenoidal.rows(), 0);
  if (count == 0) return error;
  // Each mode sheds its share of the static fields.
  const MatrixXd shares = inner(of_statics, electric.topRightCorner(islands, count));
  const MatrixXd of_modes = orthonormaliser(magnetic.bottomRightCorner(count, count));
  const auto [values, vectors] = slowest_first(
      symmetrised(in_basis(electric.bottomRightCorner(count, count) - inner(shares, shares), of_modes)));
  MatrixXd combinations(islands + count, vectors.cols());
  combinations.bottomRows(count) = product(of_modes, vectors);
  combinations.topRows(islands) = -product(product(of_statics, shares), combinations.bottomRows(count));
  modes.values = values;
  modes.couplings = inner(combinations.bottomRows(count), modes.couplings - inner(shares, statics.turns));
  multiply_in_place(modes.z = std::move(fields.z), combinations, threads);
  multiply_in_place(modes.solenoidal = std::move(fields.solenoidal), combinations, threads);
  return error;
}

}  // namespace tlsim::layout
