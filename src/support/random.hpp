#pragma once

#include <cmath>
#include <cstdint>
#include <string_view>

#include "support/constants.hpp"
#include "support/fingerprint.hpp"

namespace tlsim {

/// Random numbers as a function of a key, so that they depend on no order of evaluation and on no library.
class RandomKey {
 public:
  explicit RandomKey(std::uint64_t seed) : state_(mixed(seed)) {}

  RandomKey with(std::uint64_t number) const { return RandomKey(state_ ^ mixed(number + 1)); }
  RandomKey with(RandomKey other) const { return with(other.state_); }
  RandomKey with(std::string_view text) const {
    RandomKey key = with(text.size());
    for (const char c : text) key = key.with(static_cast<unsigned char>(c));
    return key;
  }

  /// In (0, 1).
  double uniform() const { return (static_cast<double>(state_ >> 12) + 0.5) * 0x1p-52; }
  /// Of mean 0 and variance 1, by the Box–Muller transform.
  double normal() const { return std::sqrt(-2 * std::log(uniform())) * std::cos(2 * pi * with(0).uniform()); }
  Complex phase() const { return std::polar(1.0, 2 * pi * uniform()); }

 private:
  std::uint64_t state_;
};

}  // namespace tlsim
