// Poynting's theorem holds at a complex frequency too: a mode that stores W and loses P decays with the
// linewidth 2 Im f = P/2πW. That splits the linewidth among the ports, and gives a Q far beyond what the
// zero's own imaginary part can resolve. It also checks the zero independently of det M.
#include "analysis/modes.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>

#include "solver/pivoted_solver.hpp"
#include "support/text.hpp"

namespace tlsim {
namespace {

/// A smaller linewidth, relative to f, is the rounding error of a dark mode.
constexpr double least_linewidth = 1e-18;
constexpr std::size_t most_places = 5;
constexpr double least_share = 0.01;

double q_of(double f, double linewidth) { return linewidth == 0 ? infinity : f / linewidth; }

class ModeAnalyser {
 public:
  using Inspect = std::function<void(std::size_t, const Mode&)>;

  ModeAnalyser(const Network& network, const Equations& equations, std::span<const Zero> zeros,
               const Inspect& inspect)
      : poles(zeros.size()),
        network_(network),
        equations_(equations),
        zeros_(zeros),
        inspect_(inspect),
        passive_(is_passive(network)) {}

  /// Makes pole k from its null vector x, and returns whether the loss in x agrees with the zero's linewidth.
  /// If not, the pole is only made as a last resort.
  bool analyse(std::size_t k, std::span<const Complex> x, bool last_resort) {
    const Zero& zero = zeros_[k];
    const double f = zero.f.real();
    const Solution fields(equations_, zero.f, x);
    std::vector<Energy> energies;
    energies.reserve(network_.elements().size());
    Energy total;
    for (const auto& element : network_.elements()) {
      const Energy& energy = energies.emplace_back(element->total_energy(fields));
      total = {total.electric + energy.electric, total.magnetic + energy.magnetic,
               total.dissipated_power + energy.dissipated_power};
    }
    const auto linewidth_of = [&](double power) {
      const double linewidth = power / (2 * pi * total.stored());
      return std::abs(linewidth) >= (passive_ ? least_linewidth : 16 * epsilon) * f ? linewidth : 0;
    };
    Pole pole;
    for (const Index wave : equations_.port_waves)
      pole.port_linewidths.push_back(linewidth_of(std::norm(x[wave]) / 2));  // a wave b carries |b|²/2
    const double external = std::accumulate(pole.port_linewidths.begin(), pole.port_linewidths.end(), 0.0);
    const double internal = linewidth_of(total.dissipated_power);

    const double own = 2 * zero.f.imag();
    const bool agrees =
        std::isfinite(total.stored()) && total.stored() != 0 &&
        std::abs(external + internal - own) <= 1e-6 * std::abs(own) + 1e-12 * f + 20 * zero.uncertainty;
    if (!agrees && !last_resort) return false;
    pole.f = f;
    pole.uncertainty = zero.uncertainty;
    pole.linewidth = agrees && std::abs(own) < 1e-5 * f ? external + internal : own;
    pole.f_imag = pole.linewidth / 2;
    pole.q = q_of(f, pole.linewidth);
    pole.q_ext = q_of(f, external);
    pole.q_int = q_of(f, internal);
    pole.where = largest_shares(energies, total.stored());
    pole.losses = losses(pole, budget_of(fields, energies, total), linewidth_of);
    poles[k] = std::move(pole);
    if (inspect_) inspect_(k, {fields, energies, total, poles[k]});
    return agrees;
  }

  std::vector<Pole> poles;

 private:
  /// In a large circuit most elements lose next to nothing, and are not asked.
  LossBudget budget_of(const Solution& fields, std::span<const Energy> energies, const Energy& total) const {
    LossBudget budget;
    if (passive_ && total.dissipated_power == 0) return budget;
    const double negligible = 1e-9 * std::abs(total.dissipated_power) / static_cast<double>(energies.size());
    for (std::size_t id = 0; id < energies.size(); ++id)
      if (const double power = energies[id].dissipated_power; std::abs(power) > negligible)
        network_.elements()[id]->add_total_losses(fields, power, budget);
    return budget;
  }

  std::vector<Loss> losses(const Pole& pole, LossBudget budget, const auto& linewidth_of) const {
    std::vector<Loss> all;
    for (std::size_t k = 0; k < pole.port_linewidths.size(); ++k)
      all.push_back({LossCause::port, network_.ports[k].name, pole.port_linewidths[k]});
    for (std::size_t k = 0; k < loss_causes; ++k) {
      const auto cause = static_cast<LossCause>(k);
      if (const double linewidth = linewidth_of(budget[cause]); linewidth != 0)
        all.push_back({cause, {}, linewidth});
    }
    return all;
  }

  std::vector<Share> largest_shares(std::span<const Energy> energies, double total) const {
    std::vector<std::pair<double, std::size_t>> ranked;  // by the negative share
    double largest = 0;
    for (std::size_t id = 0; id < energies.size(); ++id) {
      const double share = energies[id].stored() / total;
      if (!std::isfinite(share) || (share < least_share && share <= largest)) continue;
      ranked.emplace_back(-share, id);
      largest = std::max(largest, share);
    }
    std::ranges::sort(ranked);
    std::vector<Share> shares;
    for (const auto& [negative, id] : ranked)
      if (shares.empty() || (shares.size() < most_places && -negative >= least_share))
        shares.push_back({network_.elements()[id]->name, -negative});
    return shares;
  }

  const Network& network_;
  const Equations& equations_;
  std::span<const Zero> zeros_;
  const Inspect& inspect_;
  bool passive_;
};

/// One step of inverse iteration by the fast path, for simple zeros. It leaves `done` unset where it fails.
void analyse_simple_zeros(const Equations& equations, std::span<const Zero> zeros,
                          std::span<const std::size_t> simple, const Execution& execution,
                          ModeAnalyser& analyser, std::span<char> done) {
  std::vector<Index> everything(equations.size());
  std::iota(everything.begin(), everything.end(), 0);
  const Drive drive = generic_drive(equations, 0);
  const Complex reference = damped_frequency(zeros[simple[simple.size() / 2]].f.real());
  const Compiled compiled = compile_response(equations, reference, std::span(&drive, 1), everything);
  if (compiled.status != Compiled::Status::ready) return;
  replay(
      compiled.program, simple.size(), [&](std::size_t k) { return zeros[simple[k]].f; },
      {.execution = execution},
      [&](std::size_t k, const Lane& lane, unsigned /*worker*/) {
        done[simple[k]] =
            static_cast<char>(lane.growth() < 1e6 && analyser.analyse(simple[k], lane.outputs(), false));
      });
}

}  // namespace

std::size_t count_active(const Network& network) {
  return static_cast<std::size_t>(std::ranges::count_if(network.elements(), &Element::active));
}

std::vector<Pole> describe_poles(const Network& network, const Equations& equations,
                                 std::span<const Zero> zeros, const Execution& execution,
                                 Diagnostics& remarks,
                                 const std::function<void(std::size_t, const Mode&)>& inspect) {
  execution.begin("modes", zeros.size());
  ModeAnalyser analyser(network, equations, zeros, inspect);
  std::vector<std::vector<std::size_t>> groups = coincident_groups(zeros);
  std::vector<std::size_t> simple;
  for (const auto& group : groups)
    if (group.size() == 1) simple.push_back(group[0]);
  std::vector<char> done(zeros.size());
  if (!simple.empty()) analyse_simple_zeros(equations, zeros, simple, execution, analyser, done);

  std::erase_if(groups, [&](const auto& group) { return done[group[0]] != 0; });
  parallel_for(groups.size(), execution.threads, [&](std::size_t item, unsigned /*worker*/) {
    execution.advance(0);
    const std::vector<std::size_t>& group = groups[item];
    const NullSpace space = null_space(equations, zeros[group[0]].f, group.size());
    for (std::size_t k = 0; k < group.size(); ++k)
      done[group[k]] =
          static_cast<char>(analyser.analyse(group[k], space.vectors[k % space.vectors.size()], true));
  });
  if (const auto doubtful = std::ranges::find(done, 0); doubtful != done.end())
    remarks.push_back(
        {Severity::error,
         fmt::format("the loss of {} mode(s) does not match the pole, first at {}; rounding errors are too "
                     "large there, so try a higher qmin",
                     std::ranges::count(done, 0),
                     with_unit(zeros[static_cast<std::size_t>(doubtful - done.begin())].f.real(), "Hz", 9))});
  return std::move(analyser.poles);
}

}  // namespace tlsim
