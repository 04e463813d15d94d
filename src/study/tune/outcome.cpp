#include "study/tune/outcome.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "support/text.hpp"

namespace tlsim {

std::string Outcome::label(std::size_t card) const {
  std::vector<std::string> names;
  for (const TuneRequest::Knob& knob : cards[card].knobs) names.push_back(knob.name);
  if (!cards[card].home.empty()) return cards[card].home;
  return names.empty() ? fmt::format("card {}", card + 1) : listed(names);
}

/// What each of the card's parameters that is at a bound has run into.
std::vector<std::string> Outcome::bounds_met(std::size_t card) const {
  std::vector<std::string> stops;
  for (const std::size_t k : goals[card].variables) {
    const KnobScale& scale = scales[k];
    const double value = scale.value(point.variables[k]);
    const bool at_low = value - scale.knob.low < scale.knob.high - value;
    if (std::isfinite(scale.knob.low) &&
        (point.variables[k] <= scale.low || point.variables[k] >= scale.high))
      stops.push_back(fmt::format("{} stops at its {} bound {:g}", scale.knob.name,
                                  at_low ? "lower" : "upper", at_low ? scale.knob.low : scale.knob.high));
    else if (!std::isfinite(scale.knob.low) && point.variables[k] < -5 && scale.knob.start != 0)
      stops.push_back(fmt::format(
          "{} runs into its bound of zero (it keeps its sign unless bounds allow both)", scale.knob.name));
  }
  return stops;
}

bool Outcome::is_stopped() const {
  for (std::size_t card = 0; card < cards.size(); ++card)
    if (!bounds_met(card).empty()) return true;
  return false;
}

std::string Outcome::why_missed(std::size_t card) const {
  if (const auto stops = bounds_met(card); !stops.empty()) return "is out of reach: " + listed(stops);
  if (cards[card].q && !std::isfinite(point.poles[card].q_ext))
    return "is out of reach: the pole loses nothing to any port";
  if (!obstacle.empty()) return "is out of reach: " + obstacle;
  return std::string("was not reached: the iteration brings the pole no closer") +
         (cards[card].home.empty() ? "; if it is the wrong pole, name its element with in=" : "");
}

std::vector<NamedValue> Outcome::values() const {
  std::vector<NamedValue> all;
  all.reserve(scales.size());
  for (std::size_t k = 0; k < scales.size(); ++k)
    all.push_back({scales[k].knob.name, scales[k].value(point.variables[k])});
  return all;
}

TuneResult Outcome::without_pole(std::size_t card) const {
  return {false, values(), {}, {{Severity::error, "no pole was found for the target of " + label(card)}}};
}

TuneResult Outcome::result() const {
  TuneResult result{true, values(), {}, {}};
  std::vector<std::size_t> missed;
  for (std::size_t card = 0; card < cards.size(); ++card) {
    const Sighting& pole = point.poles[card];
    const TuneRequest& request = cards[card];
    const bool met = goals[card].miss(pole) <= 1;
    result.targets.push_back({request.home, request.f, request.q, pole.f.real(), pole.q_ext, met});
    result.reached &= met;
    if (!met) missed.push_back(card);
    if (overtones[card])
      result.remarks.push_back(
          {Severity::warning,
           fmt::format("the pole of {} is a higher harmonic, since that was near the target; for the "
                       "fundamental, start from other values",
                       label(card))});
  }
  // The worst come first, since their neighbours may only miss because of them.
  constexpr std::size_t most_shown = 10;
  std::ranges::stable_sort(missed, std::greater{}, [&](std::size_t card) {
    return std::pair(!bounds_met(card).empty(), goals[card].miss(point.poles[card]));
  });
  for (const std::size_t card : std::span(missed).first(std::min(most_shown, missed.size())))
    result.remarks.push_back(
        {Severity::error,
         fmt::format("the target of {} {}. The closest result is {} with Q_ext = {:.6g}", label(card),
                     why_missed(card), with_unit(point.poles[card].f.real(), "Hz", 10),
                     point.poles[card].q_ext)});
  return result;
}

}  // namespace tlsim
