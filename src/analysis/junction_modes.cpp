#include "analysis/junction_modes.hpp"

#include <algorithm>
#include <utility>

#include "solver/pivoted_solver.hpp"
#include "tlsim/error.hpp"

namespace tlsim {

JunctionModes::JunctionModes(const Context& context) : context_(context) {
  std::vector<double> energies;
  for (const auto& element : context.network.elements()) {
    if (const auto energy = element->josephson_energy()) {
      junctions.push_back(element.get());
      energies.push_back(*energy);
    }
  }
  modes.josephson_energy = VectorXd::Map(energies.data(), std::ssize(energies));
  modes.amplitude.resize(std::ssize(energies), 0);
}

/// √p, with the phase of the junction's voltage.
Eigen::VectorXcd JunctionModes::amplitudes(const Solution& fields, double magnetic_energy) const {
  Eigen::VectorXcd result(junctions.size());
  std::ranges::transform(junctions, result.begin(), [&](const Element* junction) {
    return std::polar(std::sqrt(std::abs(junction->energy(fields).magnetic / magnetic_energy)),
                      std::arg(fields.voltage(junction->terminals[0])));
  });
  return result;
}

/// The modes of a multiple pole, made orthogonal in their inductive energy by Gram and Schmidt's method.
Eigen::MatrixXcd JunctionModes::orthogonal_amplitudes(Complex pole, std::size_t multiplicity) const {
  const auto fields = [&](const Eigen::VectorXcd& x) {
    return Solution(context_.equations, pole, {x.data(), context_.equations.size()});
  };
  const auto energy = [&](const Eigen::VectorXcd& x) {
    const Solution solution = fields(x);
    double sum = 0;
    for (const auto& element : context_.network.elements()) sum += element->total_energy(solution).magnetic;
    return sum;
  };
  Eigen::MatrixXcd result =
      Eigen::MatrixXcd::Zero(std::ssize(junctions), static_cast<Eigen::Index>(multiplicity));
  std::vector<Eigen::VectorXcd> done;
  for (const Vector& vector : null_space(context_.equations, pole, multiplicity).vectors) {
    Eigen::VectorXcd x = Eigen::VectorXcd::Map(vector.data(), std::ssize(vector));
    x /= std::sqrt(energy(x));
    for (const Eigen::VectorXcd& unit : done) {
      const double both = energy(x) + 1;  // the inner product follows from the polarisation identity
      x -= Complex(energy(x + unit) - both, energy(x + j * unit) - both) / 2.0 * unit;
    }
    x /= std::sqrt(energy(x));
    result.col(std::ssize(done)) = amplitudes(fields(x), 1);
    done.push_back(std::move(x));
  }
  return result;
}

PolesResult JunctionModes::add(const Band& band, Diagnostics& remarks) {
  std::vector<Zero> zeros;
  std::vector<Eigen::VectorXcd> found;
  std::vector<std::vector<double>> shares;
  const auto prepare = [&](std::size_t count) {
    zeros.resize(count);
    found.resize(count);
    shares.assign(count, std::vector<double>(junctions.size()));
  };
  PolesResult result = find_poles(context_, band, remarks, prepare, [&](std::size_t m, const Mode& mode) {
    zeros[m] = {mode.fields.f(), mode.pole.uncertainty};
    found[m] = amplitudes(mode.fields, mode.total.magnetic);
    for (std::size_t k = 0; k < junctions.size(); ++k)
      shares[m][k] = mode.energies[junctions[k]->id].magnetic / mode.total.magnetic;
  });
  participation.insert(participation.end(), shares.begin(), shares.end());

  const Eigen::ArrayXd known = modes.f;
  Eigen::Index count = known.size();
  modes.f.conservativeResize(count + std::ssize(zeros));
  modes.amplitude.conservativeResize(Eigen::NoChange, modes.f.size());
  for (const std::vector<std::size_t>& group : coincident_groups(zeros)) {
    const Complex pole = zeros[group[0]].f;
    if (((known / pole.real() - 1).abs() < 1e-10).any()) continue;  // on the edge of an earlier band
    const Eigen::MatrixXcd z =
        group.size() == 1 ? Eigen::MatrixXcd(found[group[0]]) : orthogonal_amplitudes(pole, group.size());
    // Standing waves s with Σ s sᵀ = Re Σ z z†, by a Cholesky factorisation that pivots on each mode's
    // junction.
    MatrixXd parts(z.rows(), 2 * z.cols());
    parts << z.real(), z.imag();
    for (Eigen::Index k = 0; k < z.cols(); ++k) {
      Eigen::Index pivot = 0;
      z.col(k).cwiseAbs().cwiseProduct(parts.rowwise().norm()).maxCoeff(&pivot);
      const VectorXd direction = parts.row(pivot).normalized();
      const VectorXd standing = parts * direction;
      parts -= standing * direction.transpose();
      modes.amplitude.col(count) = standing;
      modes.f(count++) = pole.real();
    }
  }
  modes.f.conservativeResize(count);
  modes.amplitude.conservativeResize(Eigen::NoChange, count);
  return result;
}

/// R_j(−iξ)
VectorXd JunctionModes::response(double xi) const {
  const Equations& equations = context_.equations;
  const SparseFactors factors(equations.size(), matrix_at(equations, -j * xi), equations.unknowns);
  if (factors.singular()) throw SolverError("the circuit has no stable ground state");
  VectorXd result(junctions.size());
  std::ranges::transform(junctions, result.begin(), [&](const Element* junction) {
    Vector drive(equations.size());
    const auto [node, reference] = junction->terminals[0];
    if (node != Node::ground) drive[index_of(node)] += 1;
    if (reference != Node::ground) drive[index_of(reference)] -= 1;
    return junction->current(Solution(equations, -j * xi, factors.solve(drive))).value_or(0).real();
  });
  return result;
}

VectorXd JunctionModes::listed_response(double xi, double highest) const {
  const VectorXd weights =
      (modes.f.array() < highest).select((1 + (xi / modes.f.array()).square()).inverse(), 0);
  return modes.amplitude.cwiseAbs2() * weights;
}

VectorXd JunctionModes::complete(const Band& band) {
  const double highest_qubit =
      (modes.amplitude.colwise().squaredNorm().array() > 0.1).select(modes.f.transpose(), 0).maxCoeff();
  // Above the superconducting gap there are no sharp modes, and a measured E_J includes whatever is there.
  constexpr double gap_frequency = 100e9;
  const double lowest = modes.f.minCoeff();
  const double cutoff = std::max(gap_frequency, 4 * (highest_qubit < gap_frequency ? highest_qubit : lowest));
  constexpr int points = 9;  // of the trapezoidal rule in ln ξ, in steps of 1 down from the cutoff
  const auto xi = [&](int k) { return cutoff * std::exp(-k); };
  std::vector<VectorXd> exact(points);
  parallel_for(points, context_.execution.threads,
               [&](std::size_t k, unsigned /*worker*/) { exact[k] = response(xi(static_cast<int>(k))); });
  const auto missing = [&](int k, double highest = infinity) -> VectorXd {
    return exact[static_cast<std::size_t>(k)] - listed_response(xi(k), highest);
  };
  const auto lacks = [&](double share) { return (missing(points - 1) - missing(0)).maxCoeff() > share; };

  // Within an octave of a qubit even a weak mode matters, as a bus does. Further out only a strong one does.
  constexpr double weak = 1e-6;
  const double octave = 2 * highest_qubit;
  Diagnostics ignored;  // not reported, since the sum rule shows any mode that is missed
  if (band.low > 0 && lacks(weak)) add({0, band.low, band.least_q}, ignored);
  for (double low = band.high; low < cutoff && lacks(low < octave ? weak : negligible_participation);) {
    const double high = low < octave ? octave : std::min(2 * low, cutoff);
    add({std::exchange(low, high), high, band.least_q}, ignored);
  }

  // The modes near and above the cutoff fade out through the integral, whether they are listed or not, so
  // that the band does not matter. Beyond the cutoff, lower modes fall off as 1/ξ², and far higher ones are
  // constant.
  const double sharp = cutoff / 3;
  const VectorXd tail = (missing(1, sharp) - missing(0, sharp)) / std::expm1(2);
  const VectorXd sharp_modes = (modes.f.array() < sharp).select(modes.f, 0);
  VectorXd integral = pi / 2 * (modes.amplitude.cwiseAbs2() * sharp_modes) + cutoff / std::expm1(1) * tail;
  for (int k = 0; k < points; ++k) integral += xi(k) * (missing(k, sharp) - missing(0, sharp) + tail);
  modes.variance = integral.cwiseQuotient(pi * modes.josephson_energy);
  // What is still missing well above a qubit's frequency follows it at once.
  const VectorXd stray = missing(2).cwiseMax(0).cwiseMin(most_stray_participation);
  modes.stray_energy = VectorXd::Zero(stray.size());
  const auto nodes_of = [&](Eigen::Index k) {
    const Terminal& terminal = junctions[static_cast<std::size_t>(k)]->terminals[0];
    return std::minmax(terminal.node, terminal.reference);
  };
  for (Eigen::Index k = 0; k < stray.size(); ++k)
    for (Eigen::Index other = 0; other < stray.size(); ++other)
      if (nodes_of(k) == nodes_of(other)) modes.stray_energy(k) += stray(k) * modes.josephson_energy(other);
  return missing(points - 1) - stray;
}

}  // namespace tlsim
