// Newton's method on the whole circuit, from one starting point after another until the targets are met:
// the user's values, and values that meet each target in its own subcircuit. The best point is kept
// throughout.
#include "study/tune/tune.hpp"

#include <fmt/core.h>

#include "solver/units.hpp"
#include "study/tune/newton.hpp"
#include "study/tune/pole_finder.hpp"
#include "study/tune/summary.hpp"
#include "support/text.hpp"

namespace tlsim {
namespace {

/// A parameter keeps its sign, unless it starts at zero or its bounds allow both.
TunedParameter parameter_of(const TuneRequest::Parameter& request) {
  constexpr double widest_ratio = 1e6;
  TunedParameter parameter{.name = request.name,
                           .start = std::clamp(request.start.value_or(0), request.low, request.high),
                           .low = request.low,
                           .high = request.high,
                           .has_user_bounds = std::isfinite(request.low)};
  if (parameter.has_user_bounds && request.low <= 0 && request.high >= 0) {
    constexpr double share_of_range = 0.1;
    parameter.least_scale = share_of_range * (request.high - request.low);
  } else if (!parameter.has_user_bounds && parameter.start != 0) {
    parameter.low = std::min(parameter.start / widest_ratio, parameter.start * widest_ratio);
    parameter.high = std::max(parameter.start / widest_ratio, parameter.start * widest_ratio);
  }
  return parameter;
}

/// What work() returns, or nothing if the circuit is invalid or cannot be solved; then `reason` says why.
template <class Work>
auto unless_invalid(std::string& reason, Work work) -> decltype(work()) {
  try {
    return work();
  } catch (const DiagnosticError& error) {
    reason = error.cause().text;
  } catch (const InputError& error) {
    reason = error.what();
  } catch (const SolverError& error) {
    reason = error.what();
  }
  return {};
}

/// Whether the poles are spaced about as their targets are, so that none has to pass another.
bool is_in_order(std::span<const TunedPole> poles, std::span<const TuningTarget> targets) {
  for (std::size_t a = 0; a < poles.size(); ++a)
    for (std::size_t b = 0; b < a; ++b) {
      if (!targets[a].f || !targets[b].f) continue;
      const double wanted = *targets[a].f - *targets[b].f;
      const Complex mismatch = poles[a].f - poles[b].f - wanted;
      if (std::abs(mismatch.real()) > std::abs(wanted) / 2 + poles[a].f.imag() + poles[b].f.imag())
        return false;
    }
  return true;
}

/// Two targets whose poles each belong clearly more to the other's elements, if there are any.
std::optional<std::pair<std::size_t, std::size_t>> exchanged_pair(std::span<const TunedPole> poles) {
  double worst = 1.5;
  std::optional<std::pair<std::size_t, std::size_t>> pair;
  for (std::size_t a = 0; a < poles.size(); ++a)
    for (std::size_t b = 0; b < a; ++b) {
      const double ratio = poles[a].participations[b] * poles[b].participations[a] /
                           (poles[a].participations[a] * poles[b].participations[b]);
      if (ratio <= worst) continue;
      worst = ratio;
      pair = {a, b};
    }
  return pair;
}

class Tuner {
 public:
  Tuner(std::span<const TuneRequest> requests, const Rebuild& rebuild, double default_frequency,
        const Execution& execution)
      : rebuild_(rebuild), default_frequency_(default_frequency), execution_(execution) {
    for (const TuneRequest& request : requests) add(request, requests.size());
  }

  TuneResult run() && {
    execution_.begin("tuning", 0);
    const AssembledCircuit start(build(start_));
    start_circuit_ = &start;
    for (std::size_t k = 0; k < parameters_.size(); ++k)
      if (parameters_[k].scale(start_[k]) == 0) find_scale(k);
    find_elements();
    best_.values = start_;
    try_starting_points();
    return summarise_tuning(targets_, parameters_, best_, rejection_);
  }

 private:
  /// An f= and a q= for the same element are one target, also when they stand on two cards.
  void add(const TuneRequest& request, std::size_t cards) {
    auto target = std::ranges::find_if(targets_, [&](const TuningTarget& other) {
      return !(other.f && request.f) && !(other.q && request.q) && other.location == request.element &&
             (!request.element.empty() || cards == 2);
    });
    if (target == targets_.end()) target = targets_.insert(target, TuningTarget{.location = request.element});
    if (request.f) target->f = request.f;
    if (request.q) target->q = request.q;
    for (const TuneRequest::Parameter& parameter : request.parameters) {
      target->parameters.push_back(parameters_.size());
      start_.push_back(parameters_.emplace_back(parameter_of(parameter)).start);
    }
  }

  void try_starting_points() {
    // A large array first gets a cheap attempt, whose count of builds does not grow with its size.
    constexpr std::size_t large_array = 12;
    constexpr double near_target = 2e-3;
    const PoleFinder finder(*start_circuit_, targets_, execution_);
    if (targets_.size() > large_array && is_separable()) {
      const FoundPoles near = unless_invalid(
          rejection_, [&] { return finder.refine(finder.wanted_poles(default_frequency_), near_target); });
      if (near && is_in_order(*near, targets_) && solve({.values = start_, .poles = *near}, 1)) return;
      if (solve(tune_subcircuits(start_, targets_, Extent::narrow), 1)) return;
    }

    const FoundPoles own = unless_invalid(rejection_, [&] { return finder.search(default_frequency_); });
    TuningPoint start{.values = start_, .poles = own.value_or(std::vector<TunedPole>())};
    for (std::size_t k = 0; k < start.poles.size(); ++k) {
      // A target that takes any pole follows the one that it found by its energy from now on.
      if (!targets_[k].elements.empty()) continue;
      targets_[k].elements = {start.poles[k].dominant_element};
      start.poles[k].participation = 0;
    }
    const bool in_order = is_in_order(start.poles, targets_);
    if (in_order && solve(start, large_array)) return;
    const std::size_t attempts = !is_separable() ? 0 : getenv("TA") ? atoi(getenv("TA")) : 16;
    std::vector<TuningTarget> first_targets = targets_;
    TuningPoint guess;
    for (std::size_t attempt = 0; attempt < attempts; ++attempt) {
      guess = tune_subcircuits(attempt % 4 == 0 ? start_ : guess.values, first_targets, Extent::wide);
      if (solve(guess, large_array)) return;
      if (attempt == 0 && !in_order && solve(start, large_array)) return;
      const auto swap = last_met_ ? exchanged_pair(last_.poles) : std::nullopt;
      if (swap) std::swap(first_targets[swap->first].f, first_targets[swap->second].f);
      for (std::size_t k = 0; k < targets_.size(); ++k) {
        const TuningTarget& target = targets_[k];
        if (!target.q) continue;
        const RandomKey key = RandomKey(attempt).with(k);
        first_targets[k].q = *target.q * (attempt % 2 == 0 ? 10 : 2);
        if (target.f && !swap && attempt > 0) first_targets[k].f = *target.f * (1 + key.normal() / *target.q);
      }
    }
    if (attempts == 0 && !in_order) solve(start, large_array);
  }

  /// Newton's method on the whole circuit. Returns whether the targets are met.
  bool solve(const TuningPoint& start, std::size_t bandwidth) {
    if (start.poles.empty()) return false;
    const bool is_banded = targets_.size() > 2 * bandwidth + 1 && is_separable();
    NewtonIteration newton(targets_, parameters_, start, {.bandwidth = is_banded ? bandwidth : SIZE_MAX});
    int n = 0;  // DBG
    while (!newton.done()) {
      newton.advance(follow(newton.trial()));
      ++n;
      if (getenv("TV"))
        fmt::print(stderr, "   {} {:g} {:g} v0={:.9g}\n", n, squared_error(targets_, newton.best().poles),
                   largest_error(targets_, newton.best().poles), newton.trial().values[0]);
    }
    if (getenv("TD"))
      fmt::print(stderr, "solve own={} bw={} n={} {:g} -> {:g}\n", start.values == start_, bandwidth, n,
                 squared_error(targets_, start.poles), squared_error(targets_, newton.best().poles));  // DBG
    const bool met = largest_error(targets_, newton.best().poles) <= 1;
    last_ = newton.best();
    last_met_ = met;
    const auto rank = [&](const TuningPoint& point) {
      if (largest_error(targets_, point.poles) > 1) return std::pair(1, squared_error(targets_, point.poles));
      double sum = 0;
      for (const TunedPole& pole : point.poles) sum -= std::log(pole.participation);
      return std::pair(0, sum);
    };
    if (best_.poles.empty() || rank(last_) < rank(best_)) best_ = last_;
    if (getenv("TD") && met)
      if (auto p = exchanged_pair(last_.poles))
        fmt::print(stderr, "swap {} {}\n", p->first, p->second);  // DBG
    return met && (last_.values == start_ || !exchanged_pair(last_.poles));
  }
  TuningPoint last_;
  bool last_met_ = false;

  FoundPoles follow(const TuningPoint& expected) {
    const std::optional<AssembledCircuit> circuit = try_build(expected.values);
    if (!circuit) return std::nullopt;
    return unless_invalid(rejection_,
                          [&] { return PoleFinder(*circuit, targets_, execution_).follow(expected.poles); });
  }

  /// Values that meet each target in its own subcircuit, with the poles of the whole circuit there.
  TuningPoint tune_subcircuits(const std::vector<double>& values, std::span<const TuningTarget> targets,
                               Extent extent) {
    constexpr double rough_tolerance = 1e4;
    struct Subproblem {
      TuningTarget target;
      std::vector<TunedParameter> parameters;
      std::optional<NewtonIteration> newton;
    };
    TuningPoint point{.values = values};
    const std::optional<AssembledCircuit> base = try_build(values);
    if (!base) return point;
    const std::vector<Subcircuit> subcircuits = subcircuits_of(*base, targets, owners(), extent);
    std::vector<Subproblem> parts(targets.size());
    const auto find_pole = [&](std::size_t k, const AssembledCircuit& trial, auto method) {
      std::string ignored;
      return unless_invalid(ignored, [&] {
        const SubcircuitEquations equations(subcircuits[k], *base, trial);
        return method(PoleFinder(trial, targets.subspan(k, 1), execution_.serial(), &equations));
      });
    };
    parallel_for(parts.size(), execution_.threads, [&](std::size_t k, unsigned /*worker*/) {
      const FoundPoles pole =
          find_pole(k, *base, [&](const PoleFinder& finder) { return finder.search(default_frequency_); });
      if (!pole) return;
      Subproblem& part = parts[k];
      part.target = {.f = targets[k].f,
                     .q = std::isfinite(pole->front().q_ext) ? targets[k].q : std::nullopt};
      TuningPoint start{.poles = *pole};
      for (const std::size_t parameter : targets[k].parameters) {
        part.target.parameters.push_back(part.parameters.size());
        part.parameters.push_back(parameters_[parameter]);
        start.values.push_back(values[parameter]);
      }
      part.newton.emplace(std::span(&part.target, 1), part.parameters, std::move(start),
                          NewtonIteration::Options{.tolerance = rough_tolerance});
    });

    int n = 0;  // DBG
    while (true) {
      bool all_done = true;
      point.poles.clear();
      for (std::size_t k = 0; k < parts.size(); ++k) {
        const std::optional<NewtonIteration>& newton = parts[k].newton;
        if (!newton) continue;
        const TuningPoint& part = newton->done() ? newton->best() : newton->trial();
        for (std::size_t p = 0; p < part.values.size(); ++p)
          point.values[targets[k].parameters[p]] = part.values[p];
        point.poles.push_back(part.poles[0]);
        all_done &= newton->done();
      }
      const std::optional<AssembledCircuit> trial = try_build(point.values);
      ++n;  // DBG
      if (all_done) {
        if (getenv("TD"))
          fmt::print(stderr, "sub n={} {} err {:g}\n", n, point.poles.size(),
                     squared_error(targets, point.poles));  // DBG
        const FoundPoles poles = unless_invalid(rejection_, [&]() -> FoundPoles {
          if (!trial) return std::nullopt;
          const PoleFinder finder(*trial, targets_, execution_);
          const FoundPoles near =
              point.poles.size() == parts.size() ? finder.follow(point.poles) : std::nullopt;
          return near ? near : finder.search(default_frequency_);
        });
        point.poles = poles.value_or(std::vector<TunedPole>());
        return point;
      }
      parallel_for(parts.size(), execution_.threads, [&](std::size_t k, unsigned /*worker*/) {
        std::optional<NewtonIteration>& newton = parts[k].newton;
        if (!newton || newton->done()) return;
        const auto follow = [&](const PoleFinder& finder) { return finder.follow(newton->trial().poles); };
        newton->advance(trial ? find_pole(k, *trial, follow) : std::nullopt);
      });
    }
  }

  Network build(std::span<const double> values) const {
    execution_.advance();
    Variation variation;
    for (std::size_t k = 0; k < values.size(); ++k)
      variation.parameters[lower(parameters_[k].name)] = values[k];
    return rebuild_(variation);
  }

  std::optional<AssembledCircuit> try_build(std::span<const double> values) {
    return unless_invalid(rejection_, [&] {
      std::optional<AssembledCircuit> circuit(build(values));
      if (count_active(circuit->network) > count_active(start_circuit_->network))
        throw InputError("an element's value would become negative");
      if (!std::ranges::equal(circuit->equations.starts, start_circuit_->equations.starts, {},
                              &Equations::Start::unknown, &Equations::Start::unknown))
        throw InputError("the circuit would gain or lose an element");
      return circuit;
    });
  }

  /// Which elements differ from the start by more than the relative tolerance. All do in an invalid circuit.
  std::vector<bool> changed_elements(std::span<const double> values, double tolerance) {
    const double f = targets_[0].f.value_or(default_frequency_);
    const std::vector<Complex> before = element_checksums(start_circuit_->equations, f);
    std::vector<bool> changed(before.size(), true);
    if (const std::optional<AssembledCircuit> circuit = try_build(values)) {
      const std::vector<Complex> after = element_checksums(circuit->equations, f);
      for (std::size_t id = 0; id < after.size(); ++id)
        changed[id] =
            std::abs(after[id] - before[id]) > tolerance * (std::abs(before[id]) + 1 / typical_impedance);
    }
    return changed;
  }

  /// A start of zero says nothing of a parameter's size. So find the least value that changes some element.
  void find_scale(std::size_t k) {
    constexpr double probe = 1e-3;  // of the scale
    constexpr double noticeable = 1e-4;
    std::vector<double> values = start_;
    for (int exponent = -18; exponent <= 12; ++exponent) {
      parameters_[k].least_scale = std::pow(10.0, exponent);
      values[k] = probe * parameters_[k].least_scale;
      if (std::ranges::count(changed_elements(values, noticeable), true) > 0) return;
    }
  }

  /// The target whose parameters change each element. Each bit of its number takes two builds: one that moves
  /// the targets with that bit set, and one that moves the others.
  const std::vector<std::size_t>& owners() {
    if (!owners_.empty()) return owners_;
    constexpr double probe = 1e-6;
    owners_.resize(start_circuit_->network.elements().size());
    for (std::size_t bit = 1; bit < targets_.size(); bit *= 2) {
      const auto changed_by = [&](std::size_t side) {
        std::vector<double> values = start_;
        for (std::size_t target = 0; target < targets_.size(); ++target)
          for (const std::size_t k : targets_[target].parameters)
            if ((target & bit) == side)  // by unequal amounts, which cannot cancel
              values[k] += (start_[k] < parameters_[k].high ? probe : -probe) * (1 + RandomKey(k).uniform()) *
                           parameters_[k].scale(start_[k]);
        return changed_elements(values, 0);
      };
      const std::vector<bool> by_clear = changed_by(0);
      const std::vector<bool> by_set = changed_by(bit);
      for (std::size_t id = 0; id < owners_.size(); ++id) {
        if (owners_[id] >= several_targets) continue;
        if (by_clear[id] == by_set[id])
          owners_[id] = by_set[id] ? several_targets : no_target;
        else if (by_set[id])
          owners_[id] |= bit;
      }
    }
    return owners_;
  }

  /// Whether each target has its own elements, and as many parameters as wanted values.
  bool is_separable() {
    return std::ranges::all_of(targets_,
                               [](const TuningTarget& target) {
                                 return target.parameters.size() == (target.f && target.q ? 2 : 1);
                               }) &&
           std::ranges::count(owners(), several_targets) == 0;
  }

  /// Among several targets, one without in= takes the elements that its parameters change.
  void find_elements() {
    const Network& network = start_circuit_->network;
    for (std::size_t k = 0; k < targets_.size(); ++k) {
      const std::string& name = targets_[k].location;
      if (const Element* named = network.find_element(name)) {
        targets_[k].elements = {named->id};
        continue;
      }
      for (const auto& element : network.elements())
        if (name.empty() ? targets_.size() > 1 && owners()[element->id] == k : is_within(element->name, name))
          targets_[k].elements.push_back(element->id);
    }
  }

  const Rebuild& rebuild_;
  double default_frequency_;
  Execution execution_;
  std::vector<TunedParameter> parameters_;
  std::vector<TuningTarget> targets_;
  std::vector<double> start_;
  const AssembledCircuit* start_circuit_ = nullptr;
  std::vector<std::size_t> owners_;
  TuningPoint best_;
  std::string rejection_;
};

}  // namespace

TuneResult tune(std::span<const TuneRequest> requests, const Rebuild& rebuild, double usual_frequency,
                const Execution& execution) {
  return Tuner(requests, rebuild, usual_frequency, execution).run();
}

}  // namespace tlsim
