// Resonators that start alike mix, and no pole then belongs to one of them. So each is first tuned in its own
// neighbourhood, with the others cut away. From there Newton's method on the whole circuit takes a few steps.
#include "study/tune/tune.hpp"

#include <algorithm>

#include "solver/units.hpp"
#include "study/tune/outcome.hpp"
#include "support/text.hpp"

namespace tlsim {
namespace {

constexpr std::size_t nobody = SIZE_MAX;
constexpr std::size_t several = SIZE_MAX - 1;

/// An f= and a q= for the same element are one goal, also when they stand on two cards.
std::vector<TuneRequest> merged(std::span<const TuneRequest> requests) {
  std::vector<TuneRequest> cards;
  for (const TuneRequest& request : requests) {
    const auto partner = std::ranges::find_if(cards, [&](const TuneRequest& card) {
      return !(card.f && request.f) && !(card.q && request.q) && card.home == request.home &&
             (!card.home.empty() || requests.size() == 2);
    });
    if (partner == cards.end()) {
      cards.push_back(request);
      continue;
    }
    (request.f ? partner->f : partner->q) = request.f ? request.f : request.q;
    partner->knobs.insert(partner->knobs.end(), request.knobs.begin(), request.knobs.end());
  }
  return cards;
}

class Tuner {
 public:
  Tuner(std::span<const TuneRequest> requests, const Rebuild& rebuild, double usual_frequency,
        const Execution& execution)
      : cards_(merged(requests)),
        rebuild_(rebuild),
        usual_frequency_(usual_frequency),
        execution_(execution) {
    for (const TuneRequest& card : cards_) {
      Goal& goal = problem_.goals.emplace_back(Goal{card.f, card.q, {}});
      for (const TuneRequest::Knob& knob : card.knobs) {
        goal.variables.push_back(scales_.size());
        scales_.emplace_back(knob);
      }
    }
    point_ = {std::vector<double>(scales_.size()), std::vector<Sighting>(cards_.size())};
    for (std::size_t k = 0; k < scales_.size(); ++k) {
      if (scales_[k].knob.start == 0 && !std::isfinite(scales_[k].knob.low)) find_unit(k);
      problem_.low.push_back(scales_[k].low);
      problem_.high.push_back(scales_[k].high);
    }
  }

  TuneResult run() && {
    execution_.begin("tuning", 0);
    const Network start = build(point_.variables);
    active_elements_ = count_active(start);
    find_owners(start);
    find_homes(start);
    const bool separable = std::ranges::count(owners_, several) == 0 &&
                           std::ranges::all_of(problem_.goals, [](const Goal& goal) {
                             return goal.variables.size() == (goal.f && goal.q ? 2 : 1);
                           });
    std::vector<bool> placed(cards_.size());
    if (separable) placed = tune_apart(start);
    if (const auto lost = find_poles(placed)) return outcome().without_pole(*lost);

    problem_.observe = [&](const std::vector<double>& variables, const std::vector<Sighting>& expected,
                           bool search) {
      return with_circuit(variables, expected.size(),
                          [&](const Network& network, const Equations& equations) {
                            return Stage(network, equations, execution_).track(homes_, expected, search);
                          });
    };
    constexpr std::size_t few = 12;
    constexpr std::size_t affordable = 24;
    if (separable && scales_.size() > few) problem_.bandwidth = 1;
    const TuningPoint first = point_;
    point_ = approach(problem_, first, execution_);
    if (cards_.size() > 1 && !outcome().result().reached && !outcome().is_stopped()) {
      problem_.bandwidth =
          separable && scales_.size() > affordable ? std::optional<std::size_t>(5) : std::nullopt;
      point_ = approach_gradually(problem_, first, execution_).value_or(point_);
    }
    return outcome().result();
  }

 private:
  Network build(const std::vector<double>& variables) const {
    Variation variation;
    for (std::size_t k = 0; k < scales_.size(); ++k)
      variation.parameters[lower(scales_[k].knob.name)] = scales_[k].value(variables[k]);
    return rebuild_(variation);
  }

  /// A step that leads to a negative length or capacitance has gone too far, and sees no pole.
  template <class Look>
  TuningProblem::Sightings with_circuit(const std::vector<double>& variables, std::size_t count, Look look) {
    try {
      const Network network = build(variables);
      if (count_active(network) <= active_elements_) return look(network, network.assemble());
      obstacle_ = "an element's value would become negative";
    } catch (const DiagnosticError& error) {
      obstacle_ = error.cause();
    }
    return TuningProblem::Sightings(count);
  }

  std::vector<Complex> signatures(const std::vector<double>& variables) const {
    return element_signatures(build(variables).assemble(), cards_[0].f.value_or(usual_frequency_));
  }

  /// A value of zero says nothing of its scale. The unit is the least that changes some element noticeably.
  void find_unit(std::size_t k) {
    const std::vector<Complex> before = signatures(point_.variables);
    std::vector<double> moved = point_.variables;
    moved[k] = 1e-3;
    for (int exponent = -18; exponent <= 12; ++exponent) {
      scales_[k] = KnobScale(scales_[k].knob, std::pow(10.0, exponent));
      const auto alike = [](Complex a, Complex b) {
        return std::abs(a - b) <= 1e-4 * (std::abs(a) + 1 / typical_impedance);
      };
      if (!std::ranges::equal(before, signatures(moved), alike)) return;
    }
  }

  /// Which card's parameters change each element. Moving half of the cards at a time spells its number in
  /// binary.
  void find_owners(const Network& start) {
    const std::vector<Complex> before = signatures(point_.variables);
    owners_.assign(start.elements().size(), 0);
    for (std::size_t bit = 1; bit == 1 || bit < cards_.size(); bit *= 2) {
      const auto changed_by = [&](std::size_t side) {
        std::vector<double> moved = point_.variables;
        for (std::size_t card = 0; card < cards_.size(); ++card)
          for (const std::size_t k : problem_.goals[card].variables)
            if ((card & bit) == side)
              moved[k] = (problem_.high[k] > 0 ? 1e-6 : -1e-6) * (1 + RandomKey(k).uniform());
        return signatures(moved);
      };
      const std::vector<Complex> by_clear = changed_by(0);
      const std::vector<Complex> by_set = changed_by(bit);
      for (std::size_t id = 0; id < owners_.size(); ++id) {
        const bool clear = by_clear[id] != before[id];
        const bool set = by_set[id] != before[id];
        if (owners_[id] < several)
          owners_[id] = clear && set ? several : clear ? owners_[id] : set ? owners_[id] | bit : nobody;
      }
    }
  }

  /// Among several cards, one without in= takes a pole that lives in the elements that it changes.
  void find_homes(const Network& network) {
    homes_.resize(cards_.size());
    overtones_.resize(cards_.size());
    for (std::size_t card = 0; card < cards_.size(); ++card) {
      const std::string& name = cards_[card].home;
      if (const Element* named = network.find_element(name)) {
        homes_[card] = {named->id};
        continue;
      }
      for (const auto& element : network.elements())
        if (name.empty() ? cards_.size() > 1 && owners_[element->id] == card : is_within(element->name, name))
          homes_[card].push_back(element->id);
    }
  }

  /// Returns which cards found their pole.
  std::vector<bool> tune_apart(const Network& start) {
    const Neighbourhoods neighbourhoods(start);
    const Equations start_equations = start.assemble();
    std::vector<Neighbourhood> parts(cards_.size());
    TuningProblem::Sightings first(cards_.size());
    parallel_for(cards_.size(), execution_.threads, [&](std::size_t card, unsigned /*worker*/) {
      Home seeds = homes_[card];
      for (Index id = 0; id < owners_.size() && !homes_[card].empty(); ++id)
        if (owners_[id] == card && !std::ranges::binary_search(homes_[card], id)) seeds.push_back(id);
      if (seeds.empty()) return;
      parts[card] = neighbourhoods.around(
          seeds, [&](Index id) { return owners_[id] != nobody && owners_[id] != card; });
      first[card] = Stage(start, start_equations, {}, &parts[card])
                        .select(homes_[card], cards_[card].f.value_or(usual_frequency_));
    });

    TuningProblem apart{{}, problem_.low, problem_.high, {}, 0, 1e-5, 1e3, 30};
    TuningPoint point{point_.variables, {}};
    std::vector<std::size_t> found;
    for (std::size_t card = 0; card < cards_.size(); ++card) {
      if (!first[card]) continue;
      found.push_back(card);
      overtones_[card] = first[card]->overtone;
      apart.goals.push_back(problem_.goals[card]);
      point.poles.push_back(*first[card]);
    }
    apart.observe = [&](const std::vector<double>& variables, const std::vector<Sighting>& expected,
                        bool search) {
      return with_circuit(
          variables, expected.size(), [&](const Network& network, const Equations& equations) {
            TuningProblem::Sightings seen(found.size());
            parallel_for(found.size(), execution_.threads, [&](std::size_t k, unsigned /*worker*/) {
              seen[k] = Stage(network, equations, {}, &parts[found[k]])
                            .track({&homes_[found[k]], 1}, {&expected[k], 1}, search)[0];
            });
            return seen;
          });
    };
    point = approach(apart, std::move(point), execution_);
    point_.variables = point.variables;
    std::vector<bool> placed(cards_.size());
    for (std::size_t k = 0; k < found.size(); ++k) {
      point_.poles[found[k]] = point.poles[k];
      placed[found[k]] = true;
    }
    return placed;
  }

  /// In the whole circuit. Returns a card that has none.
  std::optional<std::size_t> find_poles(const std::vector<bool>& placed) {
    const Network network = build(point_.variables);
    const Equations equations = network.assemble();
    const Stage whole(network, equations, execution_);
    TuningProblem::Sightings seen(cards_.size());
    if (std::ranges::count(placed, false) == 0) seen = whole.track(homes_, point_.poles, true);
    std::vector<Complex> taken;
    for (std::size_t card = 0; card < cards_.size(); ++card) {
      const double f = placed[card] ? point_.poles[card].f.real() : cards_[card].f.value_or(usual_frequency_);
      if (!seen[card])
        seen[card] = whole.select(homes_[card], f, cards_[card].f ? taken : std::vector<Complex>());
      if (seen[card] && !placed[card]) overtones_[card] = seen[card]->overtone;
      if (seen[card] && homes_[card].empty()) {
        homes_[card] = {seen[card]->fullest};
        seen[card] = whole.track({&homes_[card], 1}, {&*seen[card], 1}, false)[0];
      }
      if (!seen[card]) return card;
      point_.poles[card] = *seen[card];
      if (cards_[card].f) taken.push_back(seen[card]->f);
    }
    return std::nullopt;
  }

  Outcome outcome() const { return {cards_, problem_.goals, scales_, point_, overtones_, obstacle_}; }

  std::vector<TuneRequest> cards_;
  const Rebuild& rebuild_;
  double usual_frequency_;
  Execution execution_;
  std::vector<KnobScale> scales_;
  TuningProblem problem_;
  TuningPoint point_;
  std::vector<std::size_t> owners_;  // of each element
  std::vector<Home> homes_;
  std::vector<bool> overtones_;  // whether each card's pole is a higher harmonic
  std::size_t active_elements_ = 0;
  std::string obstacle_;  // why the last circuit could not be built
};

}  // namespace

TuneResult tune(std::span<const TuneRequest> requests, const Rebuild& rebuild, double usual_frequency,
                const Execution& execution) {
  return Tuner(requests, rebuild, usual_frequency, execution).run();
}

}  // namespace tlsim
