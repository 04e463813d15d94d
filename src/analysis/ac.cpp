#include <fmt/core.h>

#include <algorithm>

#include "analysis/analyses.hpp"
#include "solver/response.hpp"
#include "support/text.hpp"

namespace tlsim {
namespace {

/// The unknowns that the probes read.
std::vector<Index> probed_unknowns(const Subject& subject, std::span<const Probe> probes) {
  std::vector<Index> unknowns;
  for (const Probe& probe : probes) {
    Terminal terminal = probe.voltage;
    if (probe.current_of) {
      terminal = subject.network.elements()[*probe.current_of]->terminals[0];
      const auto* start = &subject.equations.starts[*probe.current_of];
      if (start[1].unknown > start[0].unknown) unknowns.push_back(start[0].unknown);
    }
    unknowns.insert(unknowns.end(), {index_of(terminal.node), index_of(terminal.reference)});
  }
  std::erase(unknowns, no_index);
  std::ranges::sort(unknowns);
  unknowns.erase(std::unique(unknowns.begin(), unknowns.end()), unknowns.end());
  return unknowns;
}

double part_of(Complex value, Probe::Part part) {
  using enum Probe::Part;
  constexpr double silence = -400;  // dB, for a value of zero
  if (part == magnitude) return std::abs(value);
  if (part == phase) return std::arg(value + Complex(0.0, 0.0));  // the sum turns −0 into 0
  if (part == decibels) return value == 0.0 ? silence : 20 * std::log10(std::abs(value));
  return part == real ? value.real() : value.imag();
}

}  // namespace

AcResult analyse(const Subject& subject, const AcRequest& request, Remarks& remarks) {
  AcResult result{request.grid.frequencies(), {}};
  for (const Probe& probe : request.probes) {
    if (probe.part == Probe::Part::whole)
      result.values.push_back({probe.name, std::vector<Complex>(result.f.size())});
    else
      result.values.push_back({probe.name, std::vector<double>(result.f.size())});
  }
  const Equations& equations = subject.equations;
  if (equations.sources.terms.empty())
    remarks.push_back(
        {Severity::warning,
         "nothing drives the circuit, so all values are zero; give a source 'ac 1', or a port 'dbm='"});

  const std::vector<Index> unknowns = probed_unknowns(subject, request.probes);
  Response response(subject.network, equations, {equations.sources}, unknowns);
  subject.execution.begin("ac", result.f.size());
  const Response::Report report =
      response.solve(result.f, subject.execution, [&](std::size_t point, std::span<const Complex> values) {
        thread_local std::vector<Complex> x;  // only the probed unknowns are ever read
        x.resize(equations.size());
        for (std::size_t k = 0; k < unknowns.size(); ++k) x[unknowns[k]] = values[k];
        const Solution solution(equations, result.f[point], x);
        for (std::size_t k = 0; k < request.probes.size(); ++k) {
          const Probe& probe = request.probes[k];
          const Complex value =
              probe.current_of
                  ? subject.network.elements()[*probe.current_of]->current(solution).value_or(0.0)
                  : solution.voltage(probe.voltage);
          if (probe.part == Probe::Part::whole)
            std::get<0>(result.values[k].values)[point] = value;
          else
            std::get<1>(result.values[k].values)[point] = part_of(value, probe.part);
        }
      });
  if (report.not_unique_at)
    remarks.push_back(
        {Severity::warning,
         fmt::format(
             "at {} the drive does not fix every value: a node floats, or a lossless mode is trapped. "
             "Values inside that part are one solution of many",
             with_unit(*report.not_unique_at, "Hz", 12))});
  return result;
}

}  // namespace tlsim
