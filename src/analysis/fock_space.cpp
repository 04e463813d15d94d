#include "analysis/fock_space.hpp"

#include <algorithm>
#include <numeric>

#include "support/constants.hpp"

namespace tlsim {
namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;
using Occupation = std::vector<int>;  // the quanta in each mode

struct Eigenstate {
  double energy = 0;
  VectorXd vector;
};

/// The eigenstate with most of one basis state, by Davidson's method.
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
    const Eigenstate state{values(best), basis.leftCols(n) * vectors.col(best)};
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
            std::span<const Eigen::Index> modes, double negligible) {
    const MatrixXd phase = hamiltonian.phase(Eigen::all, modes);
    quadratic_ = phase.transpose() * hamiltonian.inductive_energy.asDiagonal() * phase;
    std::vector<Eigen::Index> junctions;
    for (Eigen::Index i = 0; i < phase.rows(); ++i) {
      const auto squares = phase.row(i).array().square();
      const double energy = hamiltonian.cosine_energy(i);
      if (energy * (std::pow(squares.sum(), 2) - squares.square().sum()) > negligible)
        junctions.push_back(i);
      else  // the cosine to second order
        quadratic_.noalias() -= energy * phase.row(i).transpose() * phase.row(i);
    }
    cosine_energy_ = hamiltonian.cosine_energy(junctions);
    for (const Eigen::Index mode : modes) {
      const Oscillator& oscillator = oscillators[static_cast<std::size_t>(mode)];
      const Eigen::Index levels = oscillator.energies.size();
      Factor& factor = factors_.emplace_back(Factor{&oscillator, oscillator.energies.asDiagonal(), {}});
      for (const Eigen::Index i : junctions) {
        const MatrixXd& d =
            factor.displacements.emplace_back(oscillator.displacement(hamiltonian.phase(i, mode)));
        factor.alone += hamiltonian.cosine_energy(i) * (d - MatrixXd::Identity(levels, levels));
      }
    }
  }

  /// The states near one, with its parity, which H conserves. That state comes first.
  std::vector<Occupation> basis(const Occupation& level, int depth) const {
    std::vector<Occupation> states{level};
    Occupation state = level;
    const auto fill = [&](const auto& self, std::size_t k, int left, int change) -> void {
      if (k == state.size()) {
        if (change % 2 == 0 && state != level) states.push_back(state);
        return;
      }
      const Oscillator& oscillator = *factors_[k].oscillator;
      for (state[k] = 0; state[k] < oscillator.energies.size(); ++state[k]) {
        const int cost = std::max(0, state[k] - level[k]) * (oscillator.nearly_linear ? 2 : 1);
        if (cost > left) break;
        self(self, k + 1, left - cost, change + state[k] - level[k]);
      }
    };
    fill(fill, 0, depth, 0);
    return states;
  }

  /// H, up to a constant. The cosine is the even part of a product of displacements.
  MatrixXd matrix(const std::vector<Occupation>& states) const {
    const Eigen::Index size = std::ssize(states);
    MatrixXd h(size, size);
    for (Eigen::Index column = 0; column < size; ++column) {
      const Occupation& ket = states[static_cast<std::size_t>(column)];
      for (Eigen::Index row = column; row < size; ++row)
        h(row, column) = h(column, row) = element(states[static_cast<std::size_t>(row)], ket);
    }
    return h;
  }

 private:
  struct Factor {
    const Oscillator* oscillator;
    MatrixXd alone;  ///< its energies, less what the products of displacements count again
    std::vector<MatrixXd> displacements;
  };

  double element(const Occupation& bra, const Occupation& ket) const {
    double sum = 0;
    for (Eigen::Index i = 0; i < cosine_energy_.size(); ++i) {
      double product = cosine_energy_(i);
      for (std::size_t k = 0; k < bra.size(); ++k)
        product *= factors_[k].displacements[static_cast<std::size_t>(i)](bra[k], ket[k]);
      sum -= product;
    }
    int changed = 0;
    std::size_t last = 0;
    std::size_t previous = 0;
    for (std::size_t k = 0; k < bra.size(); ++k) {
      if (bra[k] == ket[k]) continue;
      previous = std::exchange(last, k);
      ++changed;
    }
    for (std::size_t k = 0; k < bra.size() && changed < 2; ++k)
      if (changed == 0 || k == last) sum += factors_[k].alone(bra[k], ket[k]);
    if (changed != 2) return sum;
    const auto linear = [&](std::size_t k) { return factors_[k].oscillator->powers[1](bra[k], ket[k]); };
    return sum + quadratic_(static_cast<Eigen::Index>(previous), static_cast<Eigen::Index>(last)) *
                     linear(previous) * linear(last);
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
  nearly_linear = variance < 0.01;
  const auto size = static_cast<Eigen::Index>(nearly_linear ? 10 : std::min(20.0, 4.5 / variance));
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
  for (MatrixXd& power : powers) power = states.transpose() * power * states;
}

MatrixXd Oscillator::displacement(double phase) const {
  MatrixXd sum = powers.back();
  for (std::size_t n = powers.size() - 1; n-- > 0;) sum = phase * sum + powers[n];
  return sum;
}

TwoPhotonLevel diagonalise(const JosephsonHamiltonian& hamiltonian, std::span<const Oscillator> oscillators,
                           std::span<const Eigen::Index> modes, bool same, int depth, double negligible) {
  const Subsystem subsystem(hamiltonian, oscillators, modes, negligible);
  TwoPhotonLevel result;
  std::vector<Occupation> states;
  VectorXd vector;
  const auto energy = [&](int in_first, int in_second) {
    Occupation level(modes.size());
    level[0] = in_first;
    level[same ? 0 : 1] += in_second;
    states = subsystem.basis(level, depth);
    const Eigenstate state = eigenstate_like(subsystem.matrix(states), 0);
    vector = state.vector;
    result.overlap = std::min(result.overlap, vector(0) * vector(0));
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
