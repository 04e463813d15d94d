#include "analysis/dressed_levels.hpp"

#include <algorithm>
#include <numeric>
#include <optional>

#include "analysis/fock_space.hpp"
#include "support/constants.hpp"
#include "tlsim/error.hpp"

namespace tlsim {
namespace {

using Eigen::ArrayXd;
using ModeList = std::vector<Eigen::Index>;

constexpr int least_depth = 5;  // the least that holds every quartic term with at most one other mode
constexpr int most_depth = 15;
constexpr std::size_t large_basis = 800;
constexpr Eigen::Index many_modes = 50;
constexpr double qubit_variance = 0.02;  // a mode with more φ² in a junction is clearly anharmonic
constexpr double other_levels_error =
    1e5;  // Hz; modes that barely touch one level still move those that mix in

/// The places of the `count` largest values, largest first.
ModeList largest(const VectorXd& values, Eigen::Index count) {
  ModeList order(static_cast<std::size_t>(values.size()));
  std::iota(order.begin(), order.end(), 0);
  count = std::min(count, values.size());
  std::ranges::partial_sort(order, order.begin() + count, {}, [&](Eigen::Index k) { return -values(k); });
  order.resize(static_cast<std::size_t>(count));
  return order;
}

class LevelSolver {
 public:
  /// The self-consistent harmonic approximation: zero-point motion softens each junction, which lowers a
  /// qubit by about its anharmonicity, and so changes how it mixes with every other mode.
  LevelSolver(const LinearModes& linear, double least_shift) : least_shift_(least_shift) {
    // K/E = exp(−σ²/2) (1 − σ⁴/16) gives a lone transmon its frequency to second order in σ² = ⟨φ²⟩.
    ArrayXd softening = ArrayXd::Ones(linear.variance.size());
    for (int step = 0; step < 10; ++step) {
      const ArrayXd variance = linear.variance.array() / softening.sqrt();
      softening = (-variance / 2).exp() * (1 - variance.square() / 16);
    }
    const MatrixXd coupling = linear.amplitude * linear.f.asDiagonal();
    MatrixXd stiffness = weighted_gram(coupling, softening - 1);
    stiffness.diagonal() += linear.f.cwiseAbs2();
    const auto [squares, vectors] = symmetric_eigensystem(stiffness);
    if (!(squares(0) > 0)) throw SolverError("the circuit has no stable ground state");

    // Each new mode gets the index of the linear mode that it overlaps most, the largest overlaps first.
    MatrixXd overlaps = vectors.cwiseAbs2();
    MatrixXd rotation(vectors.rows(), vectors.cols());
    h_.f = overlap_ = linear.f;
    for (const Eigen::Index m : largest(overlaps.rowwise().maxCoeff(), overlaps.rows())) {
      Eigen::Index k = 0;
      overlap_(m) = overlaps.row(m).maxCoeff(&k);
      overlaps.col(k).setConstant(-1);
      rotation.col(m) = vectors.col(k);
      h_.f(m) = std::sqrt(squares(k));
    }
    const ArrayXd ej = linear.josephson_energy;
    h_.phase = coupling * rotation;
    h_.phase =
        (2 * ej).rsqrt().matrix().asDiagonal() * h_.phase * h_.f.cwiseSqrt().cwiseInverse().asDiagonal();
    variances_ = h_.phase.cwiseAbs2();
    const ArrayXd unlisted =
        linear.variance.array() - (linear.amplitude.cwiseAbs2() * linear.f).array() / (2 * ej);
    h_.cosine_energy = ej * (-(variances_.rowwise().sum().array() + unlisted) / 2).exp();
    h_.inductive_energy = ej * softening;
    first_order_ = weighted_gram(variances_, h_.cosine_energy);
    for (Eigen::Index m = 0; m < h_.f.size(); ++m) oscillators_.emplace_back(h_, m);
  }

  /// Adds modes, and then levels, until χ converges.
  std::optional<DressedPair> solve(std::size_t first, std::size_t second) const {
    const auto m = static_cast<Eigen::Index>(first);
    const auto n = static_cast<Eigen::Index>(second);
    const bool same = m == n;
    if (!same && first_order_(m, n) < least_shift_ / 100) return {};  // too small even near a resonance

    ModeList modes = same ? ModeList{m} : ModeList{m, n};
    TwoPhotonLevel level{
        .chi = first_order_shift(m, n),
        .amplitudes = (same ? std::sqrt(2) : 2) * h_.phase.col(m).cwiseProduct(h_.phase.col(n))};
    if (!same && level.chi + remainder(m, n, modes, level).by_mode.sum() < least_shift_ / 2) return {};

    // The qubits whose junctions the two modes share are always included, with as many levels as those two.
    const VectorXd shared = level.amplitudes.cwiseAbs();
    const VectorXd shared_variance = variances_.transpose() * shared;
    for (const Eigen::Index k : largest(shared_variance, 3))
      if (shared_variance(k) > qubit_variance * shared.maxCoeff() && k != m && k != n) modes.push_back(k);
    const std::size_t leading = modes.size();

    const bool large = h_.f.size() > many_modes;
    const auto tolerance = [&] {
      return (large && !same ? 1e-2 : 1e-3) * std::abs(level.chi) + least_shift_ / 10;
    };
    const auto solved = [&](std::size_t count, int depth) {
      const Truncation truncation{std::span(modes).first(count), leading, depth, tolerance() / 20};
      return diagonalise(h_, oscillators_, truncation, same);
    };
    Remainder rest = remainder(m, n, modes, level);
    for (std::size_t count = 0;;) {
      for (const Eigen::Index k : largest(rest.by_mode, 3))
        if (rest.by_mode(k) > tolerance() && modes.size() < most_coupled_modes) modes.push_back(k);
      if (modes.size() == count) break;
      count = modes.size();
      level = solved(count, least_depth);
      rest = remainder(m, n, modes, level);
    }

    // In a large circuit, three of the modes tell whether more levels are needed at all.
    double change = infinity;
    if (large && modes.size() > 3)
      change = std::abs(solved(3, least_depth + 1).chi - solved(3, least_depth).chi);
    for (int depth = least_depth + 2; depth <= most_depth && change > tolerance(); depth += 2) {
      const double before = level.chi;
      level = solved(modes.size(), depth);
      rest = remainder(m, n, modes, level);
      change = std::abs(level.chi - before);
      if (level.basis_size > large_basis) break;
    }

    const double chi = level.chi - rest.shift;
    if (!same && std::abs(chi) < least_shift_) return {};
    const double admixed = std::ssize(modes) < h_.f.size() ? (1 - level.overlap) * other_levels_error : 0;
    return DressedPair{.m = first,
                       .n = second,
                       .f = level.f,
                       .chi = chi,
                       .error = change + rest.by_mode.sum() / 2 + admixed,
                       .overlap = same ? std::min(level.overlap, overlap_(m)) : level.overlap};
  }

 private:
  /// What the modes outside a diagonalisation add to a level's energy.
  struct Remainder {
    double shift = 0;
    VectorXd by_mode;  ///< without signs
  };

  const Oscillator& oscillator(Eigen::Index m) const { return oscillators_[static_cast<std::size_t>(m)]; }
  double first_order_shift(Eigen::Index m, Eigen::Index n) const {
    return m == n ? oscillator(m).anharmonicity() : first_order_(m, n);
  }

  /// To second order in the quartic term, which takes the level to the two photons k and l with the amplitude
  /// V = −Σ_j Ẽ_j φ_jk φ_jl ⟨0|φ_j²|level⟩/2, or V/√2 if k = l.
  Remainder remainder(Eigen::Index m, Eigen::Index n, const ModeList& inside,
                      const TwoPhotonLevel& level) const {
    constexpr Eigen::Index most_neighbours = 32;
    const VectorXd source = h_.cosine_energy.cwiseProduct(level.amplitudes) / 2;
    const ModeList near = largest(variances_.transpose() * source.cwiseAbs(), most_neighbours);
    const MatrixXd phase = h_.phase(Eigen::all, near);
    const MatrixXd coupling = weighted_gram(phase, source);
    const double energy = oscillator(m).frequency() + oscillator(n).frequency() - level.chi;
    Remainder rest{0, VectorXd::Zero(h_.f.size())};
    for (Eigen::Index a = 0; a < phase.cols(); ++a) {
      const Eigen::Index k = near[static_cast<std::size_t>(a)];
      if (std::ranges::count(inside, k) > 0) continue;
      for (Eigen::Index b = 0; b < phase.cols(); ++b) {
        const Eigen::Index l = near[static_cast<std::size_t>(b)];
        if (b > a && std::ranges::count(inside, l) == 0) continue;  // it comes again as (l, k)
        const double half_gap =
            (energy - oscillator(k).frequency() - oscillator(l).frequency() + first_order_shift(k, l)) / 2;
        const double squared = coupling(a, b) * coupling(a, b) / (k == l ? 2 : 1);
        const double repulsion = std::sqrt(half_gap * half_gap + squared) - std::abs(half_gap);
        rest.shift += std::copysign(repulsion, half_gap);
        rest.by_mode(k) += repulsion;
      }
    }
    return rest;
  }

  double least_shift_;
  JosephsonHamiltonian h_;
  VectorXd overlap_;      ///< of each mode with the linear one in its place
  MatrixXd variances_;    ///< φ_jm²
  MatrixXd first_order_;  ///< Σ_j Ẽ_j φ_jm² φ_jn²
  std::vector<Oscillator> oscillators_;
};

}  // namespace

/// With ⟨·⟩ over a Gaussian φ of variance V, a photon that adds 2s to V shifts the energy by 2s d⟨H⟩/dV.
void add_stray_inductance(DressedPair& pair, const LinearModes& modes) {
  for (Eigen::Index k = 0; k < modes.stray_energy.size(); ++k) {
    const double softening = std::exp(modes.variance(k) / 4);
    const double v = softening * modes.variance(k);
    const auto share_of = [&](std::size_t mode) {
      const auto m = static_cast<Eigen::Index>(mode);
      return softening * modes.amplitude(k, m) * modes.amplitude(k, m) * modes.f(m) /
             (2 * modes.josephson_energy(k));
    };
    // The first two derivatives of ⟨(sin φ − φ)²⟩ in V.
    const double slope = 1 + std::exp(-2 * v) - (2 - v) * std::exp(-v / 2);
    const double curvature = (2 - v / 2) * std::exp(-v / 2) - 2 * std::exp(-2 * v);
    const double strength = modes.stray_energy(k) * share_of(pair.m);
    pair.f -= strength * slope;
    pair.chi += (pair.m == pair.n ? 1 : 2) * strength * share_of(pair.n) * curvature;
  }
}

std::vector<DressedPair> dressed_levels(const LinearModes& modes, std::size_t count, double least_shift,
                                        const Execution& execution) {
  execution.begin("levels", count);
  const LevelSolver solver(modes, least_shift);
  std::vector<std::vector<DressedPair>> rows(count);
  parallel_for(count, execution.threads, [&](std::size_t m, unsigned /*worker*/) {
    for (std::size_t n = m; n < count; ++n)
      if (const auto pair = solver.solve(m, n)) rows[m].push_back(*pair);
    execution.advance();
  });
  std::vector<DressedPair> pairs;
  for (const auto& row : rows) pairs.insert(pairs.end(), row.begin(), row.end());
  return pairs;
}

}  // namespace tlsim
