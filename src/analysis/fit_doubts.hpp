#pragma once

#include "analysis/modes.hpp"

namespace tlsim {

/// Finds the modes that an element which was fitted to data cannot vouch for.
class FitDoubts {
 public:
  FitDoubts(const Network& network, std::size_t modes);

  /// Each mode may come from another thread.
  void inspect(std::size_t k, const Mode& mode);
  void report(std::span<const Pole> poles, Diagnostics& remarks) const;

 private:
  struct Doubt {
    const Element* home = nullptr;   ///< if a fitted element holds most of the mode's energy
    const Element* cause = nullptr;  ///< of the largest error in its linewidth
    double linewidth = 0;            ///< that error, in Hz
  };
  std::vector<const Element*> fitted_;
  std::vector<Doubt> doubts_;
};

}  // namespace tlsim
