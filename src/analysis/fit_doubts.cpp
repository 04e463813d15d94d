// What the error of a fitted element means for the results of the circuit around it.
#include "analysis/fit_doubts.hpp"

#include <fmt/core.h>

#include "support/text.hpp"

namespace tlsim {

template <>
AcResult analyse(const Context& context, const AcRequest& request, Diagnostics& remarks);
template <>
SweepResult analyse(const Context& context, const SweepRequest& request, Diagnostics& remarks);

namespace {

constexpr double doubtful_share = 0.1;

/// Nothing if no element was fitted.
template <class Request>
std::optional<typename Request::Result> with_fit_errors(const Context& context, Request request,
                                                        const std::vector<double>& f) {
  std::optional<Network> network;
  for (const auto& element : context.network.elements()) {
    if (const ElementPointer shifted = element->with_fit_error()) {
      if (!network) network = context.network;
      network->replace(*element, shifted);
    }
  }
  if (!network) return std::nullopt;
  request.grid = Grid::list(f);
  Diagnostics ignored;
  return analyse(Context{*network, network->assemble(), context.execution.silent()}, request, ignored);
}

Diagnostic doubt_of(std::string_view name, double f, double share) {
  return {Severity::warning,
          fmt::format("{} is in doubt, first at {}: the error of a fitted element may change it by {:.0f}%",
                      name, with_unit(f, "Hz", 9), 100 * share)};
}

}  // namespace

void warn_of_fit_error(const Context& context, const AcRequest& request, const AcResult& result,
                       Diagnostics& remarks) {
  const std::optional<AcResult> other = with_fit_errors(context, request, result.f);
  for (std::size_t k = 0; other && k < result.values.size(); ++k) {
    const Probe::Part part = request.probes.empty() ? Probe::Part::whole : request.probes[k].part;
    const auto value = [&](const AcResult& of, std::size_t point) {
      const Complex x =
          std::visit([&](const auto& values) { return Complex(values[point]); }, of.values[k].values);
      return part == Probe::Part::decibels ? std::pow(10.0, x / 20.0)
             : part == Probe::Part::phase  ? std::exp(j * x)
                                           : x;
    };
    for (std::size_t point = 0; point < result.f.size(); ++point)
      if (const double share = std::abs(value(*other, point) / value(result, point) - 1.0);
          share > doubtful_share && share < infinity)
        return remarks.push_back(doubt_of(result.values[k].name, result.f[point], share));
  }
}

void warn_of_fit_error(const Context& context, const SweepRequest& request, const SweepResult& result,
                       Diagnostics& remarks) {
  const auto matrices = result.y ? &SweepResult::y : &SweepResult::z;
  const std::optional<SweepResult> other =
      result.*matrices ? with_fit_errors(context, request, result.f) : std::nullopt;
  if (!other) return;
  const std::vector<Complex> values = (result.*matrices).value_or(MatrixSequence{}).values;
  const std::vector<Complex> shifted = (*other.*matrices).value_or(MatrixSequence{}).values;
  for (std::size_t k = 0; k < values.size(); ++k)
    if (const double share = std::abs(shifted[k] / values[k] - 1.0);
        share > doubtful_share && share < infinity)
      return remarks.push_back(
          doubt_of(result.y ? "Y" : "Z", result.f[k / (result.s.size * result.s.size)], share));
}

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
