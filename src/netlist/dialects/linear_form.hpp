#pragma once

#include "circuit/elements/sources.hpp"
#include "netlist/language/formula.hpp"

namespace tlsim::dialects {

/// A function of s, times a signal or by itself.
struct LinearTerm {
  std::optional<FormulaStep> signal;
  Transfer gain;
};
/// Their sum.
using LinearForm = std::vector<LinearTerm>;

/// Fails at the first step that is not linear in the signals, or not rational in s but for a delay.
LinearForm linear_form(const Formula& formula);
LinearForm constant_form(Series value);
/// Throws InputError if both hold signals.
LinearForm product(const LinearForm& a, const LinearForm& b);

}  // namespace tlsim::dialects
