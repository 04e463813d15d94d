// Energy participation. With p_mj the share of mode m's inductive energy in junction j, to first order
//
//     χ_mn = Σ_j p_mj p_nj f_m f_n / (4 E_j),    and the anharmonicity is χ_mm/2.
#include <fmt/core.h>

#include "analysis/analyses.hpp"
#include "circuit/elements/junction.hpp"
#include "support/text.hpp"

namespace tlsim {
namespace {

/// The next order multiplies χ_mn by about Δ/(Δ − α), for a detuning Δ and an anharmonicity α.
void warn_of_close_modes(const KerrResult& result, Remarks& remarks) {
  constexpr double most_ratio = 0.25;
  constexpr std::size_t most_warnings = 10;
  const std::vector<Pole>& poles = result.modes.poles;
  std::size_t warnings = 0;
  for (std::size_t m = 0; m < poles.size(); ++m) {
    for (std::size_t n = m + 1; n < poles.size(); ++n) {
      const double anharmonicity = std::max(result.chi(m, m), result.chi(n, n));
      const double detuning = poles[n].f - poles[m].f;
      const bool interact = result.chi(m, n) > 1e-6 * anharmonicity;
      if (!interact || anharmonicity <= most_ratio * detuning || ++warnings > most_warnings) continue;
      remarks.push_back(
          {Severity::warning,
           fmt::format("modes {} and {} are too close for this first-order result: they are {} apart, and "
                       "the anharmonicity is {}",
                       m + 1, n + 1, with_unit(detuning, "Hz", 4), with_unit(anharmonicity, "Hz", 4))});
    }
  }
}

}  // namespace

KerrResult analyse(const Subject& subject, const KerrRequest& request, Remarks& remarks) {
  KerrResult result;
  std::vector<const Junction*> junctions;
  for (const auto& element : subject.network.elements()) {
    if (const auto* junction = dynamic_cast<const Junction*>(element.get())) {
      junctions.push_back(junction);
      result.junctions.push_back(junction->name);
    }
  }
  auto& p = result.participation;
  result.modes = find_poles(
      subject, request.band, remarks, [&](std::size_t modes) { p.resize(modes); },
      [&](std::size_t m, const Mode& mode) {
        for (const Junction* junction : junctions)
          p[m].push_back(mode.energies[junction->id].magnetic / mode.total.magnetic);
      });

  const std::vector<Pole>& poles = result.modes.poles;
  result.chi = Matrix<double>(poles.size());
  for (std::size_t m = 0; m < poles.size(); ++m) {
    result.lifetimes.push_back(poles[m].linewidth == 0 ? infinity : 1 / (2 * pi * poles[m].linewidth));
    for (std::size_t n = 0; n <= m; ++n) {
      double chi = 0;
      for (std::size_t k = 0; k < junctions.size(); ++k)
        chi += p[m][k] * p[n][k] * poles[m].f * poles[n].f / (4 * *junctions[k]->josephson_energy());
      result.chi(m, n) = result.chi(n, m) = m == n ? chi / 2 : chi;
    }
  }
  warn_of_close_modes(result, remarks);
  return result;
}

}  // namespace tlsim
