#pragma once

#include <string_view>

#include "tlsim/series.hpp"

namespace tlsim {

/// The values that make sense for a quantity. All of them are finite.
enum class Range { any, positive, non_negative, below_one_in_size, up_to_one_in_size };

/// Throws an InputError that gives the name, the value and the rule.
void require(Range range, std::string_view name, double value);
/// The same for a value that must also be real. Returns it.
Series required(Range range, std::string_view name, const Series& value);

}  // namespace tlsim
