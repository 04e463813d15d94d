#pragma once

#include <utility>

#include "netlist/language/formula.hpp"
#include "netlist/language/number.hpp"
#include "netlist/language/scope.hpp"
#include "syntax.hpp"

namespace tlsim {

/// What a value stands for, as far as that decides how it is read or which slips are likely.
enum class Dimension { unknown, other, current, level, length, width, thickness };

/// Evaluates expressions. One evaluator serves one build of a circuit.
class Evaluator {
 public:
  Evaluator(DiagnosticLog& diagnostics, std::optional<RandomKey> random)
      : diagnostics_(diagnostics), random_(random) {}

  /// The owner identifies the card or the parameter, and seeds the random calls in the text.
  Series value(std::string_view text, const Site& site, RandomKey owner,
               Dimension dimension = Dimension::unknown);
  const Series& value(Parameter& parameter);
  /// For an expression of another simulator, which may depend on the circuit's signals.
  Formula formula(std::string_view text, const Site& site, RandomKey owner, Domain domain);
  /// The text with each {…} replaced by its whole number.
  std::string name(std::string_view text, const Site& site);
  long long whole_number(std::string_view text, const Site& site);

  void warn(const Site& site, std::string_view at, std::string message,
            Severity severity = Severity::warning) {
    diagnostics_.report(severity, site.place(at), std::move(message), site.origin);
  }
  /// Once all parameters are known: warns of each name for which ngspice would take another value.
  void warn_of_ambiguous_names();
  /// Whether any expression has called gauss, agauss, unif or aunif.
  bool met_random_call() const { return random_uses_ > 0; }

 private:
  struct AmbiguousName {
    Place place;
    const Origin* origin;
    const Parameter* taken;
    const Parameter* in_ngspice;
    bool in_function;
  };

  /// Gives a variable another value while it lives.
  template <class T>
  class ScopedValue {
   public:
    ScopedValue(T& variable, std::type_identity_t<T> value)
        : variable_(variable), before_(std::exchange(variable, value)) {}
    ~ScopedValue() { variable_ = before_; }

   private:
    T& variable_;
    T before_;
  };
  class FormulaReader;

  // In literals.cpp.
  std::optional<double> literal(std::string_view text, const Site& site, Dimension dimension);
  void check_spelling(std::string_view text, std::span<const syntax::Step> steps, const Site& site,
                      Dimension dimension);

  static std::vector<syntax::Step> parse(std::string_view text, const Site& site, syntax::Dialect dialect);
  static bool skips_operand(const syntax::Step& step, const Series& condition, const Site& site);
  void count_call(const UserFunction& function, std::string_view name, std::size_t arguments);
  Series look_up(std::string_view text, const Site& site, Dimension dimension);
  Series call(std::string_view name, std::span<const Series> arguments, const Site& site, RandomKey key);

  DiagnosticLog& diagnostics_;
  std::optional<RandomKey> random_;
  std::vector<Parameter*> evaluating_;
  std::vector<AmbiguousName> ambiguous_names_;
  const Scope* arguments_ = nullptr;  // of the .func whose body is being evaluated
  Scope* caller_ = nullptr;           // where the card stands that called it
  std::size_t depth_ = 0;
  std::size_t user_calls_ = 0;
  std::size_t random_uses_ = 0;
};

}  // namespace tlsim
