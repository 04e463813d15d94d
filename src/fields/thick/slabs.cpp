// In a slab, each mode is an even and an odd function about the middle. With the value 1 at the face, and
// with b for half the width, their energies in half the slab are g = k tanh kb and g = k coth kb. The
// unknowns are the potentials on the faces, which make a block tridiagonal system.
#include "fields/thick/slabs.hpp"

#include <Eigen/Cholesky>
#include <algorithm>
#include <map>

#include "tlsim/error.hpp"

namespace tlsim::thick {
namespace {

/// The even or the odd functions of a slab's modes.
struct Parity {
  VectorXd varying;  ///< g, less its value at k = 0
  VectorXd slope;    ///< dg/d(k²), which is the integral of the function's square
  double at_zero = 0;

  VectorXd energies() const { return varying.array() + at_zero; }
};

Parity even_functions(const VectorXd& k, double b) {
  Parity even{k, 0.5 * k.cwiseInverse()};
  for (Eigen::Index m = 0; m < k.size() && b != infinity; ++m) {
    const double x = k[m] * b, t = std::tanh(x);
    even.varying[m] = k[m] * t;
    even.slope[m] = b / 2 * (t / x + (1 - t * t));
  }
  return even;
}

Parity odd_functions(const VectorXd& k, double b) {
  Parity odd{k, k, 1 / b};
  for (Eigen::Index m = 0; m < k.size(); ++m) {
    const double x = k[m] * b, z = x * x;
    double excess = x / std::tanh(x) - 1;
    if (x < 1) {  // Lambert's continued fraction, against cancellation
      excess = 0;
      for (int denominator = 21; denominator >= 3; denominator -= 2) excess = z / (denominator + excess);
    }
    odd.varying[m] = excess / b;
    odd.slope[m] = x < 20 ? b / 2 * (1 - excess * (1 + excess) / z) : 0.5 / k[m];
  }
  return odd;
}

/// X diag(weights) Xᵀ, for weights that are not negative.
MatrixXd outer_square(const MatrixXd& x, const VectorXd& weights) {
  MatrixXd scaled(x.rows(), (weights.array() != 0).count());
  for (Eigen::Index k = 0, column = 0; k < x.cols(); ++k)
    if (weights[k] != 0) scaled.col(column++) = std::sqrt(weights[k]) * x.col(k);
  MatrixXd square = MatrixXd::Zero(x.rows(), x.rows());
  if (scaled.cols() > 0) square.selfadjointView<Eigen::Lower>().rankUpdate(scaled);
  return square.selfadjointView<Eigen::Lower>();
}

/// Aᵀ X. With so few columns in X, Eigen's blocked product would spend its time on packing A.
MatrixXd transposed_times(const MatrixXd& a, const MatrixXd& x) {
  MatrixXd product(a.cols(), x.cols());
  for (Eigen::Index k = 0; k < x.cols(); ++k) product.col(k).noalias() = a.transpose() * x.col(k);
  return product;
}

/// What slabs of one stack and one width share. With w = u − V rest on its two faces, such a slab has the
/// energy w₁ᵀ own w₁ + w₂ᵀ own w₂ − 2 w₁ᵀ mutual w₂ + V² width rest_energy.
struct SlabResponse {
  SlabResponse(const Stack& stack, double width) : even(even_functions(stack.k, width / 2)) {
    const Eigen::Index nodes = stack.rest.size();
    own = mutual = MatrixXd::Zero(nodes, nodes);
    const Eigen::ArrayXd x = stack.k * width;
    own(stack.free, stack.free) = outer_square(stack.amplitudes, stack.k.array() / x.tanh());
    if (width == infinity) return;
    odd = odd_functions(stack.k, width / 2);
    // Modes that die out on the way are left out, before their products underflow.
    mutual(stack.free, stack.free) =
        outer_square(stack.amplitudes, (x < 50).select(stack.k.array() / x.min(50).sinh(), 0));
  }

  Parity even;
  std::optional<Parity> odd;
  MatrixXd own, mutual;  ///< at every node
};

class Chain {
 public:
  explicit Chain(std::span<const Slab> slabs)
      : slabs_(slabs),
        conductors_(static_cast<Eigen::Index>(std::ranges::max(slabs, {}, &Slab::conductor).conductor)) {
    for (const Slab& slab : slabs)
      responses_.push_back(
          &shared_.try_emplace({slab.stack, slab.width}, *slab.stack, slab.width).first->second);
    for (std::size_t face = 0; face + 1 < slabs.size(); ++face) {
      const Slab &left = slabs[face], &right = slabs[face + 1];
      std::ranges::set_intersection(left.stack->free, right.stack->free,
                                    std::back_inserter(free_.emplace_back()));
      // This is right where u is prescribed, and elsewhere a start.
      potentials_.push_back(at_rest(left.stack->free.size() < right.stack->free.size() ? left : right));
    }
    solve();
  }

  Energies energies() const {
    Energies sum{MatrixXd::Zero(conductors_, conductors_), {}};
    sum.regions.fill(sum.total);
    for (std::size_t s = 0; s < slabs_.size(); ++s) {
      const Slab& slab = slabs_[s];
      const auto amplitudes_on = [&](std::size_t face) -> MatrixXd {
        return transposed_times(slab.stack->amplitudes, excess(s, face)(slab.stack->free, Eigen::all));
      };
      const SlabResponse& response = *responses_[s];
      if (!response.odd) {
        add_modes(*slab.stack, response.even, amplitudes_on(s == 0 ? 0 : s - 1), 1, sum);
        continue;
      }
      const MatrixXd left = amplitudes_on(s - 1), right = amplitudes_on(s);
      add_modes(*slab.stack, response.even, (left + right) / 2, 2, sum);
      add_modes(*slab.stack, *response.odd, (right - left) / 2, 2, sum);
      if (slab.conductor > 0) add_rest(slab, response.even, (left + right) / 2, sum);
    }
    sum.total = symmetrised(sum.total);
    for (MatrixXd& region : sum.regions) region = symmetrised(region);
    return sum;
  }

 private:
  /// [node][conductor at 1 V]
  MatrixXd at_rest(const Slab& slab) const {
    MatrixXd u = MatrixXd::Zero(slab.stack->rest.size(), conductors_);
    if (slab.conductor > 0) u.col(static_cast<Eigen::Index>(slab.conductor - 1)) = slab.stack->rest;
    return u;
  }
  MatrixXd excess(std::size_t slab, std::size_t face) const {
    return potentials_[face] - at_rest(slabs_[slab]);
  }

  /// Minus half the gradient of the energy, on one face. That lies between the slabs `face` and `face + 1`.
  MatrixXd residual(std::size_t face) const {
    const SlabResponse &left = *responses_[face], &right = *responses_[face + 1];
    MatrixXd sum = -transposed_times(left.own, excess(face, face));
    sum -= transposed_times(right.own, excess(face + 1, face));
    if (left.odd) sum += transposed_times(left.mutual, excess(face, face - 1));
    if (right.odd) sum += transposed_times(right.mutual, excess(face + 1, face + 1));
    return sum(free_[face], Eigen::all);
  }

  /// By Cholesky's method in blocks.
  void solve() {
    const std::size_t faces = free_.size();
    std::vector<Eigen::LLT<MatrixXd>> factors(faces);
    std::vector<MatrixXd> onward(faces), steps(faces);
    for (std::size_t face = 0; face < faces; ++face) {
      const Nodes& free = free_[face];
      MatrixXd block = responses_[face]->own(free, free) + responses_[face + 1]->own(free, free);
      steps[face] = residual(face);
      if (face > 0) {
        block.selfadjointView<Eigen::Lower>().rankUpdate(onward[face - 1].transpose(), -1);
        steps[face] += transposed_times(onward[face - 1], steps[face - 1]);
      }
      if (factors[face].compute(block).info() != Eigen::Success)
        throw SolverError("the cross-section cannot be solved: its lengths are too far out of proportion");
      factors[face].matrixL().solveInPlace(steps[face]);
      if (face + 1 == faces) break;
      onward[face] = responses_[face + 1]->mutual(free, free_[face + 1]);
      factors[face].matrixL().solveInPlace(onward[face]);
    }
    for (std::size_t face = faces; face-- > 0;) {
      if (face + 1 < faces) steps[face].noalias() += onward[face].lazyProduct(steps[face + 1]);
      factors[face].matrixU().solveInPlace(steps[face]);
      potentials_[face](free_[face], Eigen::all) += steps[face];
    }
  }

  /// The products of two modes' functions integrate to the divided difference of g over k².
  static void add_modes(const Stack& stack, const Parity& parity, const MatrixXd& amplitudes, double halves,
                        Energies& sum) {
    sum.total += halves * weighted_gram(amplitudes, parity.energies());
    if (stack.forms.empty()) return;
    const Eigen::Index n = stack.k.size();
    const VectorXd z = stack.k.cwiseAbs2();
    MatrixXd values(n, n), slopes(n, n), form(n, n);
    for (Eigen::Index a = 0; a < n; ++a)
      for (Eigen::Index b = a; b < n; ++b) {
        const Eigen::Index slower = z[a] < z[b] ? a : b;
        const double overlap = std::abs(z[a] - z[b]) < 1e-5 * z[a]
                                   ? (parity.slope[a] + parity.slope[b]) / 2
                                   : (parity.varying[a] - parity.varying[b]) / (z[a] - z[b]);
        values(a, b) = values(b, a) = overlap;
        slopes(a, b) = slopes(b, a) = parity.at_zero + (parity.varying[slower] - z[slower] * overlap);
      }
    for (const Stack::Forms& forms : stack.forms) {
      form = forms.mode_mode.cwiseProduct(values) + forms.slope_slope.cwiseProduct(slopes);
      sum.regions[static_cast<std::size_t>(forms.region)] +=
          halves * transposed_times(amplitudes, transposed_times(form, amplitudes));
    }
  }

  /// In the total, the field at rest is orthogonal to the modes. In one region it is not.
  static void add_rest(const Slab& slab, const Parity& even, const MatrixXd& amplitudes, Energies& sum) {
    const auto own = static_cast<Eigen::Index>(slab.conductor - 1);
    sum.total(own, own) += slab.width * slab.stack->rest_energy;
    const VectorXd integrals = 2 * even.varying.cwiseQuotient(slab.stack->k.cwiseAbs2());
    for (const Stack::Forms& forms : slab.stack->forms) {
      MatrixXd& region = sum.regions[static_cast<std::size_t>(forms.region)];
      region(own, own) += slab.width * forms.rest_rest;
      const VectorXd weights = forms.rest_mode.cwiseProduct(integrals);
      for (Eigen::Index other = 0; other < region.cols(); ++other)
        region(own, other) += 2 * weights.dot(amplitudes.col(other));  // it is symmetrised later
    }
  }

  std::span<const Slab> slabs_;
  Eigen::Index conductors_;
  std::map<std::pair<const Stack*, double>, SlabResponse> shared_;
  std::vector<const SlabResponse*> responses_;  // of each slab
  std::vector<Nodes> free_;                     // on each face
  std::vector<MatrixXd> potentials_;            // on each face: [node][conductor at 1 V]
};

}  // namespace

Energies join_slabs(std::span<const Slab> slabs) { return Chain(slabs).energies(); }

}  // namespace tlsim::thick
