#include <fmt/core.h>

#include <algorithm>

#include "analysis/analyses.hpp"
#include "circuit/elements/line.hpp"
#include "support/text.hpp"

namespace tlsim {
namespace {

/// Along the lines that hold most of the energy.
std::vector<VoltageProfile> voltage_profiles(const Network& network, const Mode& mode) {
  constexpr std::size_t points = 33;
  std::vector<VoltageProfile> profiles;
  double peak = 0;
  for (const Share& place : mode.pole.where) {
    const auto* line = dynamic_cast<const Line*>(network.find_element(place.element));
    if (line == nullptr) continue;
    const std::size_t n = line->model->conductors();
    for (std::size_t i = 0; i < n; ++i)
      profiles.push_back({line->name,
                          n > 1 ? i + 1 : 0,
                          network.node_name(line->terminals[i].node),
                          network.node_name(line->terminals[n + i].node),
                          line->length.real(),
                          {}});
    for (std::size_t point = 0; point < points; ++point) {
      const std::vector<Complex> voltages =
          line->voltages(mode.fields, static_cast<double>(point) / (points - 1));
      for (std::size_t i = 0; i < n; ++i)
        peak = std::max(peak, profiles[profiles.size() - n + i].voltage.emplace_back(std::abs(voltages[i])));
    }
  }
  for (VoltageProfile& profile : profiles)
    for (double& voltage : profile.voltage) voltage = peak > 0 ? voltage / peak : 0;
  return profiles;
}

void warn_of_growth(const Subject& subject, const PolesResult& result, Remarks& remarks) {
  const auto growing = std::ranges::count_if(result.poles, [](const Pole& pole) { return pole.q < 0; });
  if (growing > 0)
    remarks.push_back({Severity::warning,
                       fmt::format("the mode at {} grows{}, so the circuit is unstable",
                                   with_unit(std::ranges::min(result.poles, {}, &Pole::f_imag).f, "Hz", 9),
                                   growing > 1 ? fmt::format(", as {} more do", growing - 1) : "")});
  if (const auto rate = find_runaway(subject.equations, result.band.high, subject.execution))
    remarks.push_back(
        {Severity::warning,
         fmt::format("a mode grows without oscillating, by a factor e in {}, so the circuit is unstable",
                     with_unit(1 / *rate, "s", 4))});
}

}  // namespace

PolesResult find_poles(const Subject& subject, const Band& band, Remarks& remarks,
                       const std::function<void(std::size_t)>& prepare,
                       const std::function<void(std::size_t, const Mode&)>& inspect) {
  const ZeroSearch search =
      find_zeros(subject.equations, band, is_passive(subject.network), subject.execution);
  const std::size_t earlier_remarks = remarks.size();
  if (!search.doubt.empty())
    remarks.push_back({Severity::error, "the count of poles is not confirmed: " + search.doubt});
  if (prepare) prepare(search.zeros.size());
  PolesResult result{band, false, {}};
  result.poles = describe_poles(subject.network, subject.equations, search.zeros, subject.execution, remarks,
                                [&](std::size_t k, const Mode& mode) {
                                  if (subject.with_profiles)
                                    mode.pole.profiles = voltage_profiles(subject.network, mode);
                                  if (inspect) inspect(k, mode);
                                });
  result.complete = remarks.size() == earlier_remarks;

  const auto vague = std::ranges::find_if(
      search.zeros, [](const Zero& zero) { return zero.uncertainty > 1e-10 * zero.f.real(); });
  if (vague != search.zeros.end())
    remarks.push_back(
        {Severity::warning,
         fmt::format("the pole at {} is so sensitive to rounding that it is only known to about {}",
                     with_unit(vague->f.real(), "Hz", 9), with_unit(vague->uncertainty, "Hz", 1))});
  if (!is_passive(subject.network)) warn_of_growth(subject, result, remarks);
  return result;
}

PolesResult analyse(const Subject& subject, const PolesRequest& request, Remarks& remarks) {
  return find_poles(subject, request.band, remarks);
}

}  // namespace tlsim
