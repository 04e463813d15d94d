#pragma once

#include <span>

#include "tlsim/analyses.hpp"

// The user's names, as symbols that no reader of a formula takes for something else.
namespace tlsim::symbolic {

struct Symbol {
  std::string text;
  std::string latex;
  std::string sympy;
};

inline constexpr std::string_view phase_prefix = "theta_";

/// For a name of letters, digits and underscores that starts with phase_prefix.
Symbol phase_symbol(std::string_view name);

/// A name that would read as another of them, or as the formula's own j, π or Δ, is shown as a literal.
Symbol parameter_symbol(std::span<const ExpandResult::Variable> variables, std::size_t index);

}  // namespace tlsim::symbolic
