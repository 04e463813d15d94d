#include "analysis/fock_space.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <numeric>

#include "support/constants.hpp"

namespace tlsim {
namespace {

using Occupation = std::array<int, most_coupled_modes>;  // the quanta in each mode

struct Eigenstate {
  double energy = 0;
  VectorXd vector;
};

/// The eigenstate that overlaps most with one basis state, by Davidson's method.
Eigenstate eigenstate_like(const MatrixXd& h, Eigen::Index target) {
  constexpr double tolerance = 30;  // Hz, on the residual; the energy errs by its square over the gap
  const Eigen::Index size = h.rows();
  MatrixXd basis(size, std::min<Eigen::Index>(size, 100));
  MatrixXd image(size, basis.cols());
  MatrixXd projected(basis.cols(), basis.cols());
  VectorXd next = VectorXd::Unit(size, target);
  Eigen::Index best = 0;
  for (Eigen::Index n = 1; n <= basis.cols() && next.allFinite(); ++n) {
    basis.col(n - 1) = next;
    image.col(n - 1).noalias() = h * next;
    projected.row(n - 1).head(n) = (basis.leftCols(n).transpose() * image.col(n - 1)).transpose();
    const auto [values, vectors] = symmetric_eigensystem(projected.topLeftCorner(n, n));
    vectors.row(0).cwiseAbs().maxCoeff(&best);
    Eigenstate state{values(best), basis.leftCols(n) * vectors.col(best)};
    const VectorXd residual = image.leftCols(n) * vectors.col(best) - state.energy * state.vector;
    if (residual.norm() < tolerance) return state;
    const Eigen::ArrayXd gaps = h.diagonal().array() - state.energy;
    next = residual.array() * gaps / (gaps.square() + tolerance * tolerance);
    if (next.isZero(0)) next = residual;
    for (int pass = 0; pass < 2; ++pass) next -= basis.leftCols(n) * (basis.leftCols(n).transpose() * next);
    next /= next.norm();
  }
  const auto [values, vectors] = symmetric_eigensystem(h);
  vectors.row(target).cwiseAbs().maxCoeff(&best);
  return {values(best), vectors.col(best)};
}

/// A few modes, and the junctions that couple them.
class Subsystem {
 public:
  Subsystem(const JosephsonHamiltonian& hamiltonian, std::span<const Oscillator> oscillators,
            const Truncation& truncation) {
    const MatrixXd phase = hamiltonian.phase(Eigen::all, truncation.modes);
    quadratic_ = weighted_gram(phase, hamiltonian.inductive_energy);
    std::vector<Eigen::Index> junctions;
    for (Eigen::Index i = 0; i < phase.rows(); ++i) {
      const auto squares = phase.row(i).array().square();
      const double energy = hamiltonian.cosine_energy(i);
      if (energy * (std::pow(squares.sum(), 2) - squares.square().sum()) > truncation.negligible)
        junctions.push_back(i);
      else  // the cosine to second order
        quadratic_.noalias() -= energy * phase.row(i).transpose() * phase.row(i);
    }
    cosine_energy_ = hamiltonian.cosine_energy(junctions);
    for (const Eigen::Index mode : truncation.modes) {
      const Oscillator& oscillator = oscillators[static_cast<std::size_t>(mode)];
      const Eigen::Index levels = oscillator.energies.size();
      Factor& factor = factors_.emplace_back(Factor{&oscillator, factors_.size() < truncation.leading ? 1 : 2,
                                                    oscillator.energies.asDiagonal(),
                                                    MatrixXd(cosine_energy_.size(), levels * levels)});
      for (Eigen::Index row = 0; const Eigen::Index i : junctions) {
        const MatrixXd displacement = oscillator.displacement(hamiltonian.phase(i, mode));
        factor.alone += cosine_energy_(row) * (displacement - MatrixXd::Identity(levels, levels));
        factor.displacements.row(row++) = Eigen::RowVectorXd::Map(displacement.data(), displacement.size());
      }
    }
  }

  /// The states near one, in lexical order. They have its parity, which H conserves.
  std::vector<Occupation> basis(const Occupation& level, int depth) const {
    std::vector<Occupation> states;
    Occupation state{};
    const auto fill = [&](const auto& self, std::size_t k, int left, int change) -> void {
      if (k == factors_.size()) {
        if (change % 2 == 0) states.push_back(state);
        return;
      }
      for (state[k] = 0; state[k] < factors_[k].alone.rows(); ++state[k]) {
        const int cost = std::max(0, state[k] - level[k]) * factors_[k].cost;
        if (cost > left) break;
        self(self, k + 1, left - cost, change + state[k] - level[k]);
      }
    };
    fill(fill, 0, depth, 0);
    return states;
  }

  /// H, up to a constant. Each cosine is the even part of a product of displacements, one for each mode.
  MatrixXd matrix(const std::vector<Occupation>& states) const {
    const std::size_t modes = factors_.size();
    const Eigen::Index junctions = cosine_energy_.size();
    // Consecutive states share their first occupations, so the partial products over those modes are reused.
    std::vector<std::size_t> shared(states.size());
    for (std::size_t s = 1; s < states.size(); ++s)
      while (states[s][shared[s]] == states[s - 1][shared[s]]) ++shared[s];
    MatrixXd products = cosine_energy_.replicate(1, std::ssize(factors_) + 1);
    std::array<unsigned, most_coupled_modes + 1> differing{};  // a bit for each mode, among the first k

    MatrixXd h(states.size(), states.size());
    for (std::size_t column = 0; column < states.size(); ++column) {
      const Occupation& ket = states[column];
      for (std::size_t row = column; row < states.size(); ++row) {
        const Occupation& bra = states[row];
        double sum = 0;
        for (std::size_t k = row == column ? 0 : shared[row]; k < modes; ++k) {
          const Factor& factor = factors_[k];
          const double* entry =
              factor.displacements.data() + junctions * (bra[k] + ket[k] * factor.alone.rows());
          double* product = products.data() + junctions * static_cast<Eigen::Index>(k);
          sum = 0;
          for (Eigen::Index i = 0; i < junctions; ++i) sum += product[junctions + i] = product[i] * entry[i];
          differing[k + 1] = differing[k] | unsigned{bra[k] != ket[k]} << k;
        }
        h(static_cast<Eigen::Index>(row), static_cast<Eigen::Index>(column)) =
            low_order(bra, ket, differing[modes]) - sum;
      }
    }
    h.triangularView<Eigen::StrictlyUpper>() = h.transpose();
    return h;
  }

 private:
  struct Factor {
    const Oscillator* oscillator;
    int cost;                ///< of a quantum, against the depth of the basis
    MatrixXd alone;          ///< its energies, less what the products of displacements count again
    MatrixXd displacements;  ///< a flattened matrix in each junction's row
  };

  /// The terms that act on one mode or on two.
  double low_order(const Occupation& bra, const Occupation& ket, unsigned differing) const {
    const unsigned others = differing & (differing - 1);  // all but the first
    if ((others & (others - 1)) != 0) return 0;
    const auto alone = [&](std::size_t k) { return factors_[k].alone(bra[k], ket[k]); };
    const auto linear = [&](std::size_t k) { return factors_[k].oscillator->powers[1](bra[k], ket[k]); };
    const auto first = static_cast<unsigned>(std::countr_zero(differing));
    const auto second = static_cast<unsigned>(std::countr_zero(others));
    if (others != 0) return quadratic_(first, second) * linear(first) * linear(second);
    if (differing != 0) return alone(first);
    double sum = 0;
    for (std::size_t k = 0; k < factors_.size(); ++k) sum += alone(k);
    return sum;
  }

  std::vector<Factor> factors_;
  VectorXd cosine_energy_;
  MatrixXd quadratic_;  ///< Σ_j K_j φ_jk φ_jl
};

}  // namespace

Oscillator::Oscillator(const JosephsonHamiltonian& hamiltonian, Eigen::Index mode) {
  // N Fock states reach a phase of 2φ√N. They must end well before the cosine's next well, at 2π, whose
  // states would come between those of this one.
  const Eigen::ArrayXd phase = hamiltonian.phase.col(mode);
  const double variance = phase.square().maxCoeff();
  const auto size = static_cast<Eigen::Index>(variance < 0.01 ? 10 : std::min(20.0, 4.5 / variance));
  MatrixXd raising = MatrixXd::Zero(size, size);
  for (Eigen::Index n = 1; n < size; ++n) raising(n, n - 1) = std::sqrt(n);

  MatrixXd h = hamiltonian.f(mode) * raising * raising.transpose();
  powers = {MatrixXd::Identity(size, size)};
  for (int n = 1; n < 3 || powers.back().norm() * std::pow(variance, (n - 1) / 2.0) > epsilon; ++n) {
    powers.emplace_back(MatrixXd((raising * powers.back() - powers.back() * raising.transpose()) / n));
    if (n % 2 == 0) h -= (hamiltonian.cosine_energy.array() * phase.pow(n)).sum() * powers.back();
  }
  h += (hamiltonian.inductive_energy.array() * phase.square()).sum() * powers[2];

  MatrixXd states = MatrixXd::Zero(size, size);
  energies.resize(size);
  for (const Eigen::Index parity : {0, 1}) {
    const auto alike = Eigen::seq(parity, size - 1, 2);
    const auto [values, vectors] = symmetric_eigensystem(h(alike, alike));
    energies(alike) = values;
    states(alike, alike) = vectors;
  }
  energies.array() -= double{energies(0)};
  for (Eigen::Index n = 0; n < size; ++n)
    if (states(n, n) < 0) states.col(n) *= -1;
  for (MatrixXd& power : powers) power = in_basis(power, states);
}

MatrixXd Oscillator::displacement(double phase) const {
  MatrixXd sum = powers.back();
  for (std::size_t n = powers.size() - 1; n-- > 0;) sum = phase * sum + powers[n];
  return sum;
}

TwoPhotonLevel diagonalise(const JosephsonHamiltonian& hamiltonian, std::span<const Oscillator> oscillators,
                           const Truncation& truncation, bool same) {
  const Subsystem subsystem(hamiltonian, oscillators, truncation);
  const std::span<const Eigen::Index> modes = truncation.modes;
  TwoPhotonLevel result;
  std::vector<Occupation> states;
  VectorXd vector;
  const auto energy = [&](int in_first, int in_second) {
    Occupation level{};
    level[0] = in_first;
    level[same ? 0 : 1] += in_second;
    states = subsystem.basis(level, truncation.depth);
    const Eigen::Index target = std::ranges::find(states, level) - states.begin();
    const Eigenstate state = eigenstate_like(subsystem.matrix(states), target);
    vector = state.vector;
    result.overlap = std::min(result.overlap, vector(target) * vector(target));
    return state.energy;
  };
  const double ground = energy(0, 0);
  result.f = energy(1, 0) - ground;
  const double second = same ? result.f : energy(0, 1) - ground;
  result.chi = result.f + second - (energy(1, 1) - ground);
  result.basis_size = states.size();

  result.amplitudes.setZero(hamiltonian.phase.rows());
  for (std::size_t s = 0; s < states.size(); ++s) {
    if (std::reduce(states[s].begin(), states[s].end()) != 2) continue;
    std::vector<Eigen::Index> photons;
    for (std::size_t k = 0; k < modes.size(); ++k)
      photons.insert(photons.end(), static_cast<std::size_t>(states[s][k]), modes[k]);
    result.amplitudes += vector(static_cast<Eigen::Index>(s)) *
                         (photons[0] == photons[1] ? std::sqrt(2) : 2) *
                         hamiltonian.phase.col(photons[0]).cwiseProduct(hamiltonian.phase.col(photons[1]));
  }
  return result;
}

}  // namespace tlsim
