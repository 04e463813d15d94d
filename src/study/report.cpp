#include "study/report.hpp"

#include <algorithm>

#include "support/text.hpp"

namespace tlsim {

bool Run::trusted() const {
  const auto in_doubt = [](const Analysis& analysis) {
    return std::ranges::count(analysis.remarks, Severity::error, &Remark::severity) > 0;
  };
  return !error && (!tune || tune->reached) && std::ranges::none_of(analyses, in_doubt);
}

bool MonteCarloSummary::lost_resonators() const {
  return std::ranges::any_of(
      resonators, [&](const ResonatorStatistics& resonator) { return resonator.found < runs - failed; });
}

const NamedValue* Run::find_param(std::string_view name) const {
  const auto found =
      std::ranges::find_if(params, [&](const NamedValue& param) { return same_name(param.name, name); });
  return found == params.end() ? nullptr : &*found;
}

}  // namespace tlsim
