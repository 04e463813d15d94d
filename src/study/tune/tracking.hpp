#pragma once

#include <optional>

#include "analysis/modes.hpp"
#include "study/tune/neighbourhood.hpp"

// Finds a pole again after the circuit has changed, by where its energy lives.
namespace tlsim {

/// The elements that a pole lives in.
using Home = std::vector<Index>;

struct Sighting {
  Complex f;
  double q_ext = infinity;
  double share = 0;       ///< of the energy that is at home
  Index fullest = 0;      ///< the element with the most energy
  bool overtone = false;  ///< set by Stage::select
};

/// A circuit, or one neighbourhood of it, in which poles are looked for.
class Stage {
 public:
  Stage(const Network& network, const Equations& whole, const Execution& execution,
        const Neighbourhood* neighbourhood = nullptr);

  /// Among the poles near the frequency that live at home, the nearest. Without a home, the nearest of all.
  /// A higher harmonic gives way to its fundamental, unless it is near the frequency already.
  std::optional<Sighting> select(const Home& home, double f, std::span<const Complex> taken = {}) const;
  /// The poles that are expected about there. With `search`, one that is not there is looked for around.
  std::vector<std::optional<Sighting>> track(std::span<const Home> homes, std::span<const Sighting> expected,
                                             bool search) const;

 private:
  const Equations& equations() const { return part_ ? part_->equations : whole_; }
  /// Zero k is measured against homes[k].
  std::vector<Sighting> measure(std::span<const Zero> zeros, std::span<const Home* const> homes) const;
  Sighting measure_in_part(Complex f, const Home& home) const;
  Sighting prefer_fundamental(const Home& home, Sighting found, double f) const;
  std::vector<Sighting> survey(const Home& home, const Band& band) const;

  const Network& network_;
  const Equations& whole_;
  Execution execution_;
  const Neighbourhood* neighbourhood_;
  std::optional<Part> part_;
};

}  // namespace tlsim
