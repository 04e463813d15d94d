// What the error of a fitted element means for the modes of the circuit around it.
#include "analysis/fit_doubts.hpp"

#include <fmt/core.h>

#include "support/text.hpp"

namespace tlsim {

FitDoubts::FitDoubts(const Network& network, std::size_t modes) {
  for (const auto& element : network.elements())
    if (element->data_range()) fitted_.push_back(element.get());
  if (!fitted_.empty()) doubts_.resize(modes);
}

void FitDoubts::inspect(std::size_t k, const Mode& mode) {
  for (const Element* element : fitted_) {
    const double linewidth =
        element->multiplicity * element->uncertain_power(mode.fields) / (2 * pi * mode.total.stored());
    if (mode.energies[element->id].stored() > mode.total.stored() / 2) doubts_[k].home = element;
    if (linewidth > doubts_[k].linewidth) doubts_[k] = {doubts_[k].home, element, linewidth};
  }
}

void FitDoubts::report(std::span<const Pole> poles, Diagnostics& remarks) const {
  std::vector<std::size_t> inner;
  std::vector<std::size_t> vague;
  for (std::size_t k = 0; k < doubts_.size(); ++k) {
    if (doubts_[k].home != nullptr) inner.push_back(k);
    if (doubts_[k].linewidth > 0.1 * std::abs(poles[k].linewidth)) vague.push_back(k);
  }
  const auto others = [](const std::vector<std::size_t>& all) {
    return all.size() > 1 ? fmt::format(" (and {} more)", all.size() - 1) : "";
  };
  if (!inner.empty())
    remarks.push_back(
        {Severity::warning,
         fmt::format(
             "the mode at {}{} lives inside {}. Data fix such a mode only if it shows there as a clear "
             "resonance; broad ones that overlap may belong to the fit alone, and a higher qmin leaves them "
             "out",
             with_unit(poles[inner[0]].f, "Hz", 9), others(inner), doubts_[inner[0]].home->name)});
  if (!vague.empty())
    remarks.push_back(
        {Severity::warning,
         fmt::format(
             "the Q of the mode at {}{} is in doubt: its linewidth is {}, and the error of the fit of {} may "
             "change that by {}",
             with_unit(poles[vague[0]].f, "Hz", 9), others(vague),
             with_unit(poles[vague[0]].linewidth, "Hz", 3), doubts_[vague[0]].cause->name,
             with_unit(doubts_[vague[0]].linewidth, "Hz", 2))});
}

}  // namespace tlsim
