#pragma once

#include <memory>
#include <optional>
#include <string>

#include "fields/line_constants.hpp"
#include "fields/section/coplanar.hpp"
#include "netlist/language/card.hpp"

namespace tlsim {

struct ModelReading {
  LineConstants constants;
  std::optional<CoplanarGeometry> geometry = {};
  bool trusted = true;  ///< false if a field solver fell short of its accuracy
};

/// Reads a .model card. Gives nothing for a model of one of SPICE's devices, which no line can use.
std::optional<ModelReading> read_model(Card& card);

}  // namespace tlsim
