#include "study/tune/tracking.hpp"

#include <algorithm>

#include "solver/plain_solver.hpp"

namespace tlsim {
namespace {

/// Of the poles with at least half the largest share, the nearest. Those are the harmonics of one resonator.
std::optional<Sighting> best_of(std::vector<Sighting> sightings, double f) {
  if (sightings.empty()) return std::nullopt;
  const double largest = std::ranges::max(sightings, {}, &Sighting::share).share;
  std::erase_if(sightings, [&](const Sighting& sighting) { return sighting.share < 0.5 * largest; });
  return std::ranges::min(sightings, {},
                          [&](const Sighting& sighting) { return std::abs(sighting.f.real() - f); });
}

/// The same for a pole that is known to be near, where a neighbour may hold almost as much.
std::optional<Sighting> fullest_of(const std::vector<Sighting>& sightings) {
  return sightings.empty() ? std::nullopt : std::optional(std::ranges::max(sightings, {}, &Sighting::share));
}

}  // namespace

Stage::Stage(const Network& network, const Equations& whole, const Execution& execution,
             const Neighbourhood* neighbourhood)
    : network_(network), whole_(whole), execution_(execution.silent()), neighbourhood_(neighbourhood) {
  if (neighbourhood != nullptr) part_.emplace(network, whole, *neighbourhood);
}

Sighting Stage::measure_in_part(Complex f, const Home& home) const {
  const Vector own = null_space(equations(), f, 1).vectors[0];
  thread_local Vector x;  // zero outside the part
  x.resize(whole_.size());
  for (std::size_t k = 0; k < own.size(); ++k) x[part_->whole_index[k]] = own[k];
  const Solution fields(whole_, f, x);
  double stored = 0;
  double at_home = 0;
  double dissipated = 0;
  std::pair<double, Index> fullest{0, 0};
  for (const Index id : neighbourhood_->elements) {
    const Energy energy = network_.elements()[id]->energy(fields);
    stored += energy.stored();
    dissipated += energy.dissipated_power;
    fullest = std::max(fullest, {energy.stored(), id});
    if (std::ranges::binary_search(home, id)) at_home += energy.stored();
  }
  for (const Index unknown : part_->whole_index) x[unknown] = 0;
  // What is not dissipated leaves through the rim, which stands for the ports.
  const double external = 2 * f.imag() - dissipated / (2 * pi * stored);
  return {f, external > 1e-12 * f.real() ? f.real() / external : infinity, at_home / stored, fullest.second};
}

std::vector<Sighting> Stage::measure(std::span<const Zero> zeros, std::span<const Home* const> homes) const {
  std::vector<Sighting> sightings(zeros.size());
  if (part_) {
    for (std::size_t k = 0; k < zeros.size(); ++k) sightings[k] = measure_in_part(zeros[k].f, *homes[k]);
    return sightings;
  }
  Remarks unheard;
  describe_poles(network_, whole_, zeros, execution_, unheard, [&](std::size_t k, const Mode& mode) {
    double at_home = 0;
    for (const Index id : *homes[k]) at_home += mode.energies[id].stored();
    const auto fullest = std::ranges::max_element(mode.energies, {}, &Energy::stored) - mode.energies.begin();
    sightings[k] = {{mode.pole.f, mode.pole.f_imag},
                    mode.pole.q_ext,
                    at_home / mode.total.stored(),
                    static_cast<Index>(fullest)};
  });
  return sightings;
}

std::vector<Sighting> Stage::survey(const Home& home, const Band& band) const {
  const std::vector<Zero> zeros =
      find_zeros(equations(), band, part_ || is_passive(network_), execution_).zeros;
  std::vector<Sighting> sightings = measure(zeros, std::vector(zeros.size(), &home));
  std::erase_if(sightings, [](const Sighting& sighting) { return !std::isfinite(sighting.share); });
  return sightings;
}

Sighting Stage::prefer_fundamental(const Home& home, Sighting found, double f) const {
  constexpr double near_enough = 0.15;
  for (const Sighting& lower : survey(home, {found.f.real() / 12, found.f.real() / 1.7, 10})) {
    if (lower.fullest != found.fullest || lower.share < 0.5 * found.share) continue;
    if (std::abs(std::log(found.f.real() / f)) > near_enough) return lower;
    found.overtone = true;
  }
  return found;
}

std::optional<Sighting> Stage::select(const Home& home, double f, std::span<const Complex> taken) const {
  constexpr double share_that_lives_there = 0.02;
  std::optional<Sighting> best;
  for (const auto& [ratio, least_q] :
       {std::pair{1.9, 10.0}, {4.0, 10.0}, {4.0, 0.6}, {30.0, 10.0}, {1000.0, 10.0}}) {
    if (best && ratio > 4) break;
    std::vector<Sighting> sightings = survey(home, {f / ratio, f * ratio, least_q});
    std::erase_if(sightings, [&](const Sighting& sighting) {
      return (!home.empty() && sighting.share < 1e-9) || std::ranges::any_of(taken, [&](Complex other) {
               return std::abs(other - sighting.f) < 1e-10 * f;
             });
    });
    const std::optional<Sighting> found = best_of(std::move(sightings), f);
    if (found && home.empty()) return found;
    if (found && found->share >= share_that_lives_there) return prefer_fundamental(home, *found, f);
    if (!best) best = found;
  }
  return best;
}

std::vector<std::optional<Sighting>> Stage::track(std::span<const Home> homes,
                                                  std::span<const Sighting> expected, bool search) const {
  static constexpr double farthest = 0.1;
  std::vector<Guesses> guesses;
  guesses.reserve(expected.size());
  for (const Sighting& sighting : expected)
    guesses.emplace_back(std::span(&sighting.f, 1), [start = sighting.f](Complex f) {
      return std::norm(f - start) < std::norm(farthest * start);
    });
  polish(guesses, Determinant(equations(), expected[expected.size() / 2].f.real(), execution_));

  std::vector<Zero> zeros;
  std::vector<const Home*> their_homes;
  for (std::size_t k = 0; k < guesses.size(); ++k) {
    if (!guesses[k].converged()) continue;
    zeros.push_back(guesses[k].members[0].zero);
    their_homes.push_back(&homes[k]);
  }
  const std::vector<Sighting> measured = measure(zeros, their_homes);

  std::vector<std::optional<Sighting>> found(expected.size());
  auto next = measured.begin();
  for (std::size_t k = 0; k < found.size(); ++k) {
    if (guesses[k].converged()) found[k] = *next++;
    const auto is_itself = [&](double least) {
      return found[k] && found[k]->share >= least * expected[k].share;
    };
    const double f = expected[k].f.real();
    const double least_q = std::clamp(std::abs(quality_factor(expected[k].f)) / 10, 0.6, 1e4);
    for (const double reach : {1e-3, 1e-2, farthest})
      if (search && !is_itself(0.6))
        found[k] = fullest_of(survey(homes[k], {f * (1 - reach), f * (1 + reach), least_q}));
    if (!is_itself(0.2)) found[k].reset();
  }
  return found;
}

}  // namespace tlsim
