// With p_mj the share of mode m's inductive energy in junction j, to first order
//
//     χ_mn = Σ_j p_mj p_nj f_m f_n / (4 E_j),    and the anharmonicity is χ_mm/2.
//
// The dressed values come from the levels of the nonlinear circuit.
#include <fmt/core.h>

#include <algorithm>

#include "analysis/junction_modes.hpp"
#include "circuit/elements/layout_parts.hpp"
#include "support/text.hpp"
#include "tlsim/error.hpp"

namespace tlsim {
namespace {

/// Warnings of one kind, each with the size of its effect.
using RankedWarnings = std::vector<std::pair<double, std::string>>;

void report_largest(RankedWarnings warnings, Diagnostics& remarks) {
  constexpr std::size_t most = 3;
  std::ranges::stable_sort(warnings, std::greater{}, &RankedWarnings::value_type::first);
  if (warnings.size() > most)
    warnings[most - 1].second += fmt::format(" (and {} more like it, all smaller)", warnings.size() - most);
  for (std::size_t k = 0; k < std::min(most, warnings.size()); ++k)
    remarks.push_back({Severity::warning, warnings[k].second});
}

/// How far an offset charge moves a transmon's second level from its mean, from the asymptotic width of
/// that band of Mathieu's equation, with ⟨φ²⟩ = √(2E_C/E_J).
double charge_dispersion(double charging_energy, double variance) {
  return 2048 * charging_energy * std::sqrt(2 / pi) * std::pow(variance, -3.5) * std::exp(-4 / variance);
}

void add_dressed_levels(KerrResult& result, JunctionModes& circuit, const Execution& execution,
                        Diagnostics& remarks) {
  const VectorXd missing = circuit.complete(result.modes.band);
  const LinearModes& modes = circuit.modes;
  RankedWarnings incomplete;
  RankedWarnings charge_sensitive;
  for (Eigen::Index k = 0; k < missing.size(); ++k) {
    const std::string& name = result.junctions[static_cast<std::size_t>(k)];
    const double variance = modes.variance(k);
    if (!(variance < most_phase_variance))
      throw SolverError(
          fmt::format("the phase of {} spreads by {} rad, beyond one well of its cosine; a "
                      "transmon needs E_J/E_C above 10",
                      name, rounded(std::sqrt(variance), 2)));
    if (std::abs(missing(k)) > JunctionModes::negligible_participation)
      incomplete.emplace_back(
          std::abs(missing(k)),
          fmt::format(
              "the dressed values lack {}% of the participation of {}, which lies in modes below qmin or "
              "above 100 GHz",
              rounded(100 * missing(k), 2), name));
    const double charging_energy = modes.josephson_energy(k) * variance * variance / 2;
    if (const double spread = charge_dispersion(charging_energy, variance); spread > 0.01 * charging_energy)
      charge_sensitive.emplace_back(
          spread,
          fmt::format(
              "E_J/E_C of {} is only {:.3g}, so an offset charge moves the anharmonicity by up to about {}",
              name, 2 / (variance * variance), with_unit(spread, "Hz", 2)));
  }

  constexpr std::size_t few_modes = 20;
  constexpr double least_overlap = 2.0 / 3;
  const std::size_t count = result.modes.poles.size();
  const double least_shift = count <= few_modes ? 10 : 1e3;
  RankedWarnings mixed;
  RankedWarnings unconverged;
  for (DressedPair& pair : dressed_levels(modes, count, least_shift, execution)) {
    add_stray_inductance(pair, modes);
    const auto [m, n, f, chi, error, overlap] = pair;
    if (m == n) result.f_dressed[m] = f;
    result.chi_dressed(m, n) = result.chi_dressed(n, m) = chi;
    const std::string what = m == n ? fmt::format("the anharmonicity of mode {}", m + 1)
                                    : fmt::format("χ of modes {} and {}", m + 1, n + 1);
    if (overlap < least_overlap)
      mixed.emplace_back(
          std::abs(chi),
          fmt::format(
              "{}, {}, is ambiguous: states mix so that they cannot be labelled, and one is only {:.0f}% of "
              "what it is named for",
              what, with_unit(chi, "Hz", 4), 100 * overlap));
    else if (error > (m == n ? 0.01 : 0.03) * std::abs(chi) + least_shift / 10)
      unconverged.emplace_back(error, fmt::format("{}, {}, has only converged to about {}", what,
                                                  with_unit(chi, "Hz", 4), with_unit(error, "Hz", 2)));
  }
  for (const RankedWarnings& warnings : {incomplete, charge_sensitive, mixed, unconverged})
    report_largest(warnings, remarks);
}

/// A junction's fluctuations come from all frequencies, and a fit knows only those of its data.
void warn_of_fitted_qubits(const KerrResult& result, const Network& network, Diagnostics& remarks) {
  for (std::size_t m = 0; m < result.participation.size(); ++m) {
    for (const Share& place : result.modes.poles[m].where) {
      if (std::ranges::max(result.participation[m]) < 0.1 ||
          !element_holding(network, place.element).data_range())
        continue;
      return remarks.push_back(
          {Severity::warning,
           fmt::format("{} is a part of the qubit of mode {}, so the dressed values depend on its "
                       "model far outside its data, where it means nothing",
                       place.element, m + 1)});
    }
  }
}

}  // namespace

template <>
void check(const Network& network, const KerrRequest& request) {
  require_valid(network, request.band);
  if (std::ranges::none_of(network.elements(),
                           [](const auto& element) { return element->josephson_energy().has_value(); }))
    throw InputError(".kerr needs a junction; add one, such as 'J1 node 0 lj=10n'");
}

template <>
KerrResult analyse(const Context& context, const KerrRequest& request, Diagnostics& remarks) {
  JunctionModes circuit(context);
  KerrResult result;
  result.modes = circuit.add(request.band, remarks);
  const auto& p = result.participation = circuit.participation;
  for (const Element* junction : circuit.junctions) result.junctions.push_back(junction->name);

  const std::vector<Pole>& poles = result.modes.poles;
  const double* ej = circuit.modes.josephson_energy.data();
  result.chi = Matrix<double>(poles.size());
  for (std::size_t m = 0; m < poles.size(); ++m) {
    result.lifetimes.push_back(poles[m].linewidth == 0 ? infinity : 1 / (2 * pi * poles[m].linewidth));
    for (std::size_t n = 0; n <= m; ++n) {
      double chi = 0;
      for (std::size_t k = 0; k < p[m].size(); ++k)
        chi += p[m][k] * p[n][k] * poles[m].f * poles[n].f / (4 * ej[k]);
      result.chi(m, n) = result.chi(n, m) = m == n ? chi / 2 : chi;
    }
  }

  warn_of_fitted_qubits(result, context.network, remarks);
  result.f_dressed.assign(poles.size(), std::nan(""));
  result.chi_dressed = result.chi.map([](double) { return std::nan(""); });
  try {
    if (!poles.empty()) add_dressed_levels(result, circuit, context.execution, remarks);
  } catch (const SolverError& error) {
    remarks.push_back(
        {Severity::warning, fmt::format("there are no dressed values, since {}", error.what())});
  }
  return result;
}

}  // namespace tlsim
