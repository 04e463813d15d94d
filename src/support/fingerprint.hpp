#pragma once

// Things are told to be equal by 64 bits that stand for all they are made of. Among a million different ones,
// two have the same bits with a chance of 3e-8.

#include <concepts>
#include <cstdint>
#include <span>
#include <unordered_map>
#include <vector>

namespace tlsim {

using Fingerprint = std::uint64_t;

/// The output function of Steele, Lea and Flood's SplitMix (OOPSLA 2014), in which each bit affects all
/// others.
inline std::uint64_t mixed(std::uint64_t bits) {
  bits += 0x9E3779B97F4A7C15;
  bits = (bits ^ bits >> 30U) * 0xBF58476D1CE4E5B9;
  bits = (bits ^ bits >> 27U) * 0x94D049BB133111EB;
  return bits ^ bits >> 31U;
}

/// Of some whole numbers in their order. A sum of fingerprints stands for a set, whose order does not count.
Fingerprint fingerprint(std::integral auto... numbers) {
  Fingerprint print = 0;
  ((print = mixed(mixed(print) + static_cast<std::uint64_t>(numbers))), ...);
  return print;
}

/// For each fingerprint, the first place that has it. What stands there is the model for the others.
inline std::vector<std::size_t> models_among(std::span<const Fingerprint> prints) {
  std::unordered_map<Fingerprint, std::size_t> known(prints.size());
  std::vector<std::size_t> models;
  for (const Fingerprint print : prints)
    models.push_back(known.try_emplace(print, models.size()).first->second);
  return models;
}

}  // namespace tlsim
