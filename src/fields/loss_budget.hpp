#pragma once

#include <array>
#include <numeric>

#include "tlsim/loss.hpp"

namespace tlsim {

inline constexpr std::array every_loss_cause = [] {
  std::array<LossCause, loss_causes> all{};
  for (std::size_t k = 0; k < all.size(); ++k) all[k] = static_cast<LossCause>(k);
  return all;
}();

/// The power that is lost to each cause, in W.
class LossBudget {
 public:
  double& operator[](LossCause cause) { return powers_[static_cast<std::size_t>(cause)]; }
  double operator[](LossCause cause) const { return powers_[static_cast<std::size_t>(cause)]; }
  double total() const { return std::accumulate(powers_.begin(), powers_.end(), 0.0); }

 private:
  std::array<double, loss_causes> powers_{};
};

/// The order of the surface layers, wherever they are listed.
inline constexpr std::array surface_causes{LossCause::ma, LossCause::ms, LossCause::sa};
inline constexpr std::array surface_names{"ma", "ms", "sa"};
inline constexpr std::size_t surface_count = surface_causes.size();

/// Pointers to the optional layers of a cross-section or of a layout's substrate.
template <class Owner>
auto surfaces_of(Owner& owner) {
  return std::array{&owner.ma, &owner.ms, &owner.sa};
}

}  // namespace tlsim
