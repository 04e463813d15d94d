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

/// Of a formula of signals. Fails at the first step that is not linear in them.
LinearForm linear_form(const Formula& formula);
/// Of a formula of s. If it is rational but for delays, its poles stay visible.
LinearForm laplace_form(const Formula& formula);
LinearForm constant_form(Series value);
/// Throws InputError if both hold signals.
LinearForm product(const LinearForm& a, const LinearForm& b);

}  // namespace tlsim::dialects
