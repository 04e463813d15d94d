#include "fields/layout/thickness/trench_model.hpp"

#include "fields/layout/integrals/green.hpp"
#include "fields/layout/thickness/trench_operator.hpp"
#include "tlsim/error.hpp"

namespace tlsim::layout {
namespace {

Batch dot_of(const Batches& a, const Batches& b) {
  Eigen::Array<double, Batch::RowsAtCompileTime, 1> sum = Batch::Zero().cast<double>();
  for (std::size_t k = 0; k < a.size(); ++k) sum += (a[k] * b[k]).cast<double>();
  return sum.cast<float>();
}

/// On a floor, u = ψ + φ for the potential ψ in the opening above and the potential φ of all currents. On a
/// wall, (eps_r + 1) u/2 = ψ/2 + φ. Both count from the metal at the piece's edge.
class PanelEquations {
 public:
  PanelEquations(const Profile& profile, const TrenchOperator& couplings, std::size_t pieces, double eps_r)
      : profile_(profile), couplings_(couplings), contrast_(static_cast<float>(eps_r - 1)) {
    for (std::size_t piece = 0; piece < pieces; ++piece) {
      Eigen::MatrixXf block = -contrast_ * couplings.own_block(piece);
      for (std::size_t k = 0; k < profile.size(); ++k) block(as_count(k), as_count(k)) += diagonal(k);
      inverses_.emplace_back(
          solve_dense(block.cast<double>(), MatrixXd::Identity(block.rows(), block.cols())).cast<float>());
    }
  }

  struct Solution {
    Batches potentials, slopes;  ///< [piece][panel]: u and ∂u/∂eps_r
  };

  Solution solve(const TrenchOperator::Drive& drive, const Execution& execution) const {
    Batches load = drive.of_openings;
    for (std::size_t k = 0; k < load.size(); ++k) {
      const std::size_t piece = k / profile_.size(), panel = k % profile_.size();
      load[k] += contrast_ * drive.of_axes[k];
      const Batch* above = &drive.amplitudes[Currents::in_opening * piece];
      load[k] += is_wall(k) ? Batch(above[0] / 2) : above[panel - profile_.walls];
    }
    Solution solution{iterate(load, 1e-5F, execution), {}};
    load = couplings_.potentials(solution.potentials);
    for (std::size_t k = 0; k < load.size(); ++k)
      load[k] += drive.of_axes[k] - (is_wall(k) ? 0.5F : 0.0F) * solution.potentials[k];
    solution.slopes = iterate(load, 1e-3F, execution);
    return solution;
  }

 private:
  bool is_wall(std::size_t row) const { return row % profile_.size() < profile_.walls; }
  float diagonal(std::size_t row) const { return is_wall(row) ? 1 + contrast_ / 2 : 1; }

  /// Solves each piece's own equations.
  Batches preconditioned(const Batches& load) const {
    Batches result(load.size(), Batch::Zero());
    const std::size_t size = profile_.size();
    for (std::size_t piece = 0; piece < inverses_.size(); ++piece)
      for (std::size_t k = 0; k < size; ++k)
        for (std::size_t i = 0; i < size; ++i)
          result[piece * size + i] += inverses_[piece](as_count(i), as_count(k)) * load[piece * size + k];
    return result;
  }

  Batches image_of(const Batches& u) const {
    Batches load = couplings_.potentials(u);
    for (std::size_t k = 0; k < u.size(); ++k) load[k] = diagonal(k) * u[k] - contrast_ * load[k];
    return preconditioned(load);
  }

  /// BiCGStab (van der Vorst, SIAM J. Sci. Stat. Comput. 13, 631, 1992). Each field stops on its own.
  Batches iterate(const Batches& load, float tolerance, const Execution& execution) const {
    constexpr int most_steps = 300;
    const Batches start = preconditioned(load);
    Batches u(load.size(), Batch::Zero()), residual = start, direction = start;
    Batch overlap = dot_of(start, start);
    const Batch goal = tolerance * tolerance * overlap;
    for (int step = 0; step < most_steps; ++step) {
      execution.advance(0);
      const Eigen::Array<bool, Batch::RowsAtCompileTime, 1> is_done = dot_of(residual, residual) <= goal;
      if (is_done.all()) return u;
      const auto ratio = [&](const Batch& a, const Batch& b) -> Batch {
        return (is_done || b == 0).select(0, a / b);
      };
      const Batches image = image_of(direction);
      const Batch alpha = ratio(overlap, dot_of(start, image));
      for (std::size_t k = 0; k < u.size(); ++k) residual[k] -= alpha * image[k];
      const Batches second = image_of(residual);
      const Batch omega = ratio(dot_of(second, residual), dot_of(second, second));
      for (std::size_t k = 0; k < u.size(); ++k) {
        u[k] += alpha * direction[k] + omega * residual[k];
        residual[k] -= omega * second[k];
      }
      const Batch next = dot_of(start, residual), beta = ratio(next, overlap) * ratio(alpha, omega);
      for (std::size_t k = 0; k < u.size(); ++k)
        direction[k] = residual[k] + beta * (direction[k] - omega * image[k]);
      overlap = next;
    }
    throw SolverError("the field in the layout's trenches did not converge");
  }

  const Profile& profile_;
  const TrenchOperator& couplings_;
  float contrast_;  ///< eps_r − 1
  std::vector<Eigen::MatrixXf> inverses_;
};

std::optional<DistantKernel::Back> back_of(const Substrate& substrate, double eps_r) {
  if (!substrate.h) return {};
  return DistantKernel::Back{*substrate.h / substrate.trench.value_or(0),
                             substrate.back == Backing::metal ? 1 : (1 - eps_r) / (1 + eps_r)};
}

}  // namespace

std::optional<TrenchModel> TrenchModel::for_trenches_in(const Substrate& substrate, double narrowest,
                                                        double usual) {
  // It begins at a fiftieth of the lesser width, and is whole at twice that depth.
  const double weight = std::min(1.0, 50 * substrate.trench.value_or(0) / std::min(narrowest, usual) - 1);
  if (!(weight > 0)) return {};
  return TrenchModel(substrate, std::max(narrowest, usual / 8), weight);
}

TrenchModel::TrenchModel(const Substrate& substrate, double detail, double weight)
    : weight_(weight),
      eps_r_(IsotropicEquivalent(substrate).eps_r),
      depth_(IsotropicEquivalent(substrate).stretch * substrate.trench.value_or(0)),
      profile_(detail / depth_),
      kernel_(back_of(substrate, eps_r_)) {}

std::optional<TrenchForms> TrenchModel::forms_on(const TrenchGrid& grid, const MatrixXd& openings,
                                                 const Execution& execution) const {
  constexpr std::size_t most_entries = 750'000'000;  // 3 GB
  TrenchOperator couplings(profile_, kernel_, grid);
  if (couplings.stored_entries() > most_entries) return {};
  const std::size_t pieces = grid.pieces.size(), panels = profile_.size(),
                    currents = Currents::first_panel + panels;
  constexpr Count lanes = Batch::RowsAtCompileTime;
  const Count fields = openings.cols();
  const VectorXd scales =
      openings.cwiseAbs().colwise().maxCoeff();  // they keep each field in a float's range
  std::vector<TrenchOperator::Drive> drives;
  for (Count field = 0; field < fields; ++field) {
    if (field % lanes == 0) drives.push_back({Batches(Currents::in_opening * pieces, Batch::Zero())});
    for (Count row = 0; Batch & amplitude : drives.back().amplitudes)
      if (scales[field] > 0)
        amplitude[field % lanes] = static_cast<float>(openings(row++, field) / scales[field]);
  }
  couplings.integrate(drives, execution);
  const PanelEquations equations(profile_, couplings, pieces, eps_r_);

  // [piece][current] × [field]: the strengths in J − m, their slopes in eps_r, and their linkages with A.
  MatrixXd strengths = MatrixXd::Zero(as_count(pieces * currents), fields), slopes = strengths,
           linkages = strengths;
  execution.begin("solving the trenches", drives.size());
  parallel_for(drives.size(), execution.threads, [&](std::size_t batch, unsigned /*worker*/) {
    const Count first = as_count(batch) * lanes, count = std::min(lanes, fields - first);
    const TrenchOperator::Drive& drive = drives[batch];
    const PanelEquations::Solution solution = equations.solve(drive, execution);
    const auto store = [&](MatrixXd& matrix, std::size_t row, const Batch& values) {
      for (Count lane = 0; lane < count; ++lane)
        matrix(as_count(row), first + lane) = scales[first + lane] * values[lane];
    };
    for (std::size_t piece = 0; piece < pieces; ++piece) {
      const std::size_t row = piece * currents;
      const Batch* in_opening = &drive.amplitudes[Currents::in_opening * piece];
      for (std::size_t k = 0; k < Currents::in_opening; ++k) store(strengths, row + k, -in_opening[k]);
      store(strengths, row + Currents::floor_axis, in_opening[Currents::open_axis]);
      for (std::size_t panel = 0; panel < panels; ++panel) {
        store(strengths, row + Currents::first_panel + panel, solution.potentials[piece * panels + panel]);
        store(slopes, row + Currents::first_panel + panel, solution.slopes[piece * panels + panel]);
      }
      for (std::size_t k = row; k < row + currents; ++k) store(linkages, k, drive.linkages[k]);
    }
    execution.advance();
  });

  const auto form_with = [&](const MatrixXd& tests) -> MatrixXd {
    const MatrixXd form = inner(tests, linkages);
    return weight_ * eps0 * depth_ * (form + form.transpose()) / 2;
  };
  const MatrixXd moved = form_with(strengths);
  return TrenchForms{(eps_r_ - 1) * moved, eps_r_ * (moved + (eps_r_ - 1) * form_with(slopes))};
}

TrenchForms TrenchModel::forms_of_section(std::span<const double> widths, const MatrixXd& openings) const {
  const TrenchForms forms = forms_on(trench_grid(widths, depth_), openings, {.threads = 1}).value();
  return {forms.electric / depth_, forms.substrate / depth_};
}

}  // namespace tlsim::layout
