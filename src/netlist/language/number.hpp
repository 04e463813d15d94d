#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace tlsim {

struct Number {
  double value = 0;
  std::string doubt;        ///< a warning, if the spelling often means something else
  bool bare_milli = false;  ///< it ends in a lone 'm', which may have been meant as metres
};

/// Reads a number with SPICE's suffix and a unit, such as -3.6mm or 4k7. Gives nothing for a text of another
/// form. Throws InputError for one that can only be a mistake.
std::optional<Number> read_number(std::string_view text);

}  // namespace tlsim
