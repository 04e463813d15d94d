#include "fields/layout/solve/refinement.hpp"

#include <fmt/format.h>

#include "fields/layout/limits.hpp"

namespace tlsim::layout {

void add_matrix_quantities(const MatrixXd& energies, EnergyOperator::Kind kind, Count first,
                           std::vector<QuantityOfInterest>& quantities) {
  for (Count p = 0; p < energies.rows(); ++p)
    for (Count q = 0; q <= p; ++q) {
      const double scale =
          std::max(std::abs(energies(p, q)), weakest_counted * std::sqrt(energies(p, p) * energies(q, q)));
      if (!(scale > 0)) continue;
      QuantityOfInterest& goal =
          quantities.emplace_back(QuantityOfInterest{.first = first + p, .second = first + q});
      (kind == EnergyOperator::Kind::electric ? goal.electric : goal.magnetic) = 1 / scale;
    }
}

bool Refiner::refine(const ErrorIndicators& first, std::size_t further,
                     const std::function<ErrorIndicators()>& next) {
  // Enrichment functions overlap the unknowns and each other, so they gain more than their indicators say.
  constexpr double safety = 3;
  const double of_integrals = 0.1 * std::min(tolerance_, default_tolerance);
  constexpr std::size_t most_rounds = 20;
  const Count solenoidal = first.electric.rows(), total = solenoidal + first.magnetic.rows();
  const auto enrichment = [&](Count k) -> const GlobalField& {
    const Space& space = problem_.space();
    return k < solenoidal ? space.solenoidal().enrichments[static_cast<std::size_t>(k)]
                          : space.divergent().enrichments[static_cast<std::size_t>(k - solenoidal)];
  };
  const double unreached = out_of_reach(first.quantities.size() + further);
  const double allowed = std::max(tolerance_ - of_integrals - unreached, tolerance_ / 2);

  // Equal parts are refined alike, so that they keep sharing their matrices. The first of some peers stands
  // for all.
  std::vector<std::size_t> peers;
  for (const Family* family : {&problem_.space().solenoidal(), &problem_.space().divergent()})
    for (const std::size_t offset = peers.size();
         const std::size_t peer : problem_.space().peers_among(family->enrichments))
      peers.push_back(offset + peer);
  std::vector<bool> chosen(peers.size(), false);
  std::vector<std::vector<Count>> in_patches(problem_.patch_count());
  for (Count k = 0; k < total; ++k) in_patches[problem_.patch_of(enrichment(k)[0].cell)].push_back(k);
  std::vector<std::pair<double, Count>> shares;
  std::vector<double> last_degrees;
  double worst = 0, largest = 0;
  const auto mark = [&](const ErrorIndicators& indicators, const QuantityOfInterest& quantity) {
    const auto& [one, other, electric, magnetic, patches] = quantity;
    shares.clear();
    double error = 0, left = 0, in_last = 0;
    for (std::size_t patch = 0; patch < in_patches.size(); ++patch) {
      if (!patches.empty() && !patches[patch]) continue;
      for (const Count k : in_patches[patch]) {
        const double share =
            safety * std::abs(k < solenoidal
                                  ? electric * indicators.electric(k, one) * indicators.electric(k, other)
                                  : magnetic * indicators.magnetic(k - solenoidal, one) *
                                        indicators.magnetic(k - solenoidal, other));
        if (!std::isfinite(share)) throw InexactIntegrals(problem_.space().place_of(enrichment(k)));
        error += share;
        if (share > largest) worst_place_ = point_at(problem_.space().place_of(enrichment(k)));
        largest = std::max(largest, share);
        if (chosen[peers[static_cast<std::size_t>(k)]]) {
          const bool is_in_part = problem_.space().equal_parts().parts[enrichment(k)[0].cell] != none;
          if (is_in_part && Space::is_last(enrichment(k)))
            in_last += share;  // which an equal part has chosen
          continue;
        }
        left += share;
        if (share * static_cast<double>(total) > allowed / 20) shares.emplace_back(share, k);
      }
    }
    worst = std::max(worst, error);
    // While the error is large, so is that of the indicators, and the small ones cannot be trusted.
    const double target = std::max(0.55 * allowed, 0.02 * error);
    if (left > target) std::sort(shares.begin(), shares.end(), std::greater{});
    for (const auto& [share, k] : shares) {
      if (left <= target) break;
      chosen[peers[static_cast<std::size_t>(k)]] = true;
      left -= share;
      if (Space::is_last(enrichment(k))) in_last += share;
    }
    last_degrees.push_back(in_last);
  };
  for (const QuantityOfInterest& quantity : first.quantities) mark(first, quantity);
  for (std::size_t done = 0; done < further;) {
    const ErrorIndicators more = next();
    done += more.quantities.size();
    for (const QuantityOfInterest& quantity : more.quantities) mark(more, quantity);
  }
  error_ = worst + of_integrals + unreached;

  for (std::size_t k = 0; k < peers.size(); ++k) chosen[k] = chosen[peers[k]];
  const std::vector<bool> electric(chosen.begin(), chosen.begin() + solenoidal),
      magnetic(chosen.begin() + solenoidal, chosen.end());
  const auto fits = [&](const Family& family, const std::vector<bool>& added) {
    return family.unknowns.size() + static_cast<std::size_t>(std::count(added.begin(), added.end(), true)) <=
           most_unknowns(problem_.space().bases().size());
  };
  if (worst <= allowed || last_degrees_.size() + 1 == most_rounds ||
      !fits(problem_.space().solenoidal(), electric) || !fits(problem_.space().divergent(), magnetic))
    return false;
  std::ranges::sort(last_degrees);
  last_degrees_.push_back(std::move(last_degrees));
  problem_.refine(electric, magnetic);
  return true;
}

/// A current in a film whose charges are not yet screened can look like a mode for some rounds. It gains far
/// more than any true mode, and counts no more once it has left the band.
double Refiner::out_of_reach(std::size_t quantities) const {
  double sum = 0;
  for (const std::vector<double>& gains : last_degrees_)
    if (const std::size_t lasting = std::min(quantities, gains.size()); lasting > 0)
      sum += gains[lasting - 1];
  return sum;
}

Accuracy Refiner::accuracy() const {
  return {.error = error_,
          .converged = error_ <= tolerance_,
          .cells = problem_.space().bases().size(),
          .unknowns = problem_.unknown_count(),
          .worst_place = worst_place_};
}

}  // namespace tlsim::layout
