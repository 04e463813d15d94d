#pragma once

#include "netlist/language/scope.hpp"
#include "syntax.hpp"

namespace tlsim {

/// In a Laplace form `s` is the complex frequency, also where a parameter has that name.
enum class Domain { signals, laplace };

/// A constant (of the kind `number`), a variable such as `s` or `time` (`name`), a signal, a call or an
/// operator.
struct FormulaStep {
  syntax::Step::Kind kind = syntax::Step::Kind::number;
  std::string_view text;
  Site site;
  Series constant = {};
  std::size_t operands = 0;
  std::string head = {};                ///< in lower case: of a variable, a call, or a signal, such as "vdb"
  std::vector<std::string> names = {};  ///< in a signal's brackets

  [[noreturn]] void fail(std::string message) const { site.fail(text, std::move(message)); }
};

/// An expression in postfix order. Parameters and .func calls are replaced, and all that is constant is
/// worked out.
using Formula = std::vector<FormulaStep>;

inline bool is_constant(const Formula& formula) { return formula.back().kind == syntax::Step::Kind::number; }

}  // namespace tlsim
