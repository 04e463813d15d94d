#include "support/range.hpp"

#include <fmt/core.h>

#include <cmath>

#include "tlsim/error.hpp"

namespace tlsim {

void require(Range range, std::string_view name, double value) {
  if (!std::isfinite(value)) throw InputError(fmt::format("{} is not finite", name));
  const auto demand = [&](bool met, std::string_view rule) {
    if (!met) throw InputError(fmt::format("{} must {}, and it is {:g}", name, rule, value));
  };
  demand(range != Range::positive || value > 0, "be positive");
  demand(range != Range::non_negative || value >= 0, "not be negative");
  demand(range != Range::below_one_in_size || std::abs(value) < 1, "be less than 1 in magnitude");
  demand(range != Range::up_to_one_in_size || std::abs(value) <= 1, "be at most 1 in magnitude");
  // Squares and products of values must not leave the range of a double.
  demand(value == 0 || (std::abs(value) > 1e-60 && std::abs(value) < 1e60),
         "lie between 1e-60 and 1e60 in magnitude");
}

Series required(Range range, std::string_view name, const Series& value) {
  require(range, name, value.real());
  if (value.value().imag() != 0 || !value.is_finite())
    throw InputError(fmt::format("{} is not real, or has no Taylor series", name));
  return value;
}

}  // namespace tlsim
