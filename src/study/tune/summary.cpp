#include "study/tune/summary.hpp"

#include <fmt/core.h>

#include "support/text.hpp"

namespace tlsim {
namespace {

std::string label_of(const TuningTarget& target, std::span<const TunedParameter> parameters) {
  if (!target.location.empty()) return target.location;
  std::vector<std::string> names;
  for (const std::size_t k : target.parameters) names.push_back(parameters[k].name);
  return names.empty() ? "the card without parameters" : listed(names);
}

/// A phrase for each of the target's parameters that has run into a bound.
std::vector<std::string> active_bounds(const TuningTarget& target, std::span<const TunedParameter> parameters,
                                       std::span<const double> values) {
  constexpr double nearly_zero = 1e-2;  // of the start
  std::vector<std::string> phrases;
  for (const std::size_t k : target.parameters) {
    const TunedParameter& parameter = parameters[k];
    if (parameter.has_user_bounds && parameter.at_bound(values[k]))
      phrases.push_back(fmt::format("{} stops at its {} bound {:g}", parameter.name,
                                    values[k] <= parameter.low ? "lower" : "upper", values[k]));
    else if (parameter.scale(values[k]) < nearly_zero * std::abs(parameter.start))
      phrases.push_back(fmt::format(
          "{} runs into its bound of zero (it keeps its sign unless bounds allow both)", parameter.name));
  }
  return phrases;
}

}  // namespace

TuneResult summarise_tuning(std::span<const TuningTarget> targets, std::span<const TunedParameter> parameters,
                            const TuningPoint& point, const std::string& rejection) {
  TuneResult result;
  for (std::size_t k = 0; k < parameters.size(); ++k)
    result.values.push_back({parameters[k].name, point.values[k]});
  const auto label = [&](std::size_t k) { return label_of(targets[k], parameters); };
  const auto bounds = [&](std::size_t k) { return active_bounds(targets[k], parameters, point.values); };
  const auto reason = [&](std::size_t k) -> std::string {
    if (!bounds(k).empty()) return "is out of reach: " + listed(bounds(k));
    if (targets[k].q && !std::isfinite(point.poles[k].q_ext))
      return "is out of reach: the pole loses nothing to any port";
    if (!rejection.empty()) return "is out of reach: " + rejection;
    return std::string("was not reached: the iteration brings the pole no closer") +
           (targets[k].location.empty() ? "; if it is the wrong pole, name its element with in=" : "");
  };

  std::vector<std::size_t> missed;
  for (std::size_t k = 0; k < point.poles.size(); ++k) {
    const TunedPole& pole = point.poles[k];
    const bool met = targets[k].error(pole) <= 1;
    result.targets.push_back({.element = targets[k].location,
                              .wanted_f = targets[k].f,
                              .wanted_q = targets[k].q,
                              .f = pole.f.real(),
                              .q_ext = pole.q_ext,
                              .met = met});
    if (!met) missed.push_back(k);
    if (pole.is_harmonic)
      result.remarks.push_back(
          {Severity::warning,
           fmt::format("the pole of {} is a higher harmonic, since that was near the target; for the "
                       "fundamental, start from other values",
                       label(k))});
  }
  result.reached = missed.empty() && !point.poles.empty();

  // The worst come first, since their neighbours may only miss because of them.
  constexpr std::size_t most_shown = 10;
  std::ranges::stable_sort(missed, std::greater{}, [&](std::size_t k) {
    return std::pair(!bounds(k).empty(), targets[k].error(point.poles[k]));
  });
  for (const std::size_t k : std::span(missed).first(std::min(most_shown, missed.size())))
    result.remarks.push_back(
        {Severity::error,
         fmt::format("the target of {} {}. The closest result is {} with Q_ext = {:.6g}", label(k), reason(k),
                     with_unit(point.poles[k].f.real(), "Hz", 10), point.poles[k].q_ext)});
  if (point.poles.empty())
    result.remarks.push_back({Severity::error, "no pole was found for the target of " + label(0)});
  return result;
}

}  // namespace tlsim
