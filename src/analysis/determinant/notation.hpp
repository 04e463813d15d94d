#pragma once

#include "analysis/determinant/pole_shift.hpp"
#include "tlsim/analyses.hpp"

namespace tlsim::symbolic {

/// The variable of a series is parameter/base − 1, or the parameter itself if its base is 0.
inline double unit_of(const ExpandResult::Variable& variable) {
  return variable.base != 0 ? variable.base : 1;
}

/// Writes formulas in the variables, phases and attenuations of a result.
class Notation {
 public:
  enum class Style { text, latex, sympy };
  Notation(Style style, const DeterminantResult& names, const Monomials& basis)
      : style_(style), names_(names), basis_(basis) {}

  /// SymPy gets an expression, and the others get equations on several lines.
  std::string determinant(const Terms& terms) const;
  std::string shift(const Terms& terms, const PoleShifts& shifts) const;
  std::string shift(const ResonatorShift& resonator) const;
  std::string wave(const Wave& wave) const;
  std::string series(std::span<const Term> terms) const;

 private:
  struct Summand {
    bool negative;
    std::string size;
  };

  std::string pick(std::string_view text, std::string_view latex, std::string_view sympy) const;
  std::string bracketed(const std::string& inside) const;
  std::string raised(const std::string& base, int power) const;
  std::string quotient(const std::string& above, const std::string& below) const;
  std::string multiplied(const std::vector<std::string>& factors) const;
  std::string added(std::span<const Summand> summands, std::string_view gap) const;
  std::string equations(const std::vector<std::pair<std::string, std::string>>& sides) const;

  std::string decimal(double x, int digits) const;
  std::string number(double x) const;
  Summand coefficient(Complex x) const;
  std::string variable(std::size_t index) const;
  std::string angle(const Angle& angle) const;
  std::string delta(int order) const;
  std::string where(const std::string& zero) const;

  Summand term(const Term& term, const std::string& last_factor = {}) const;
  Summand factored(Terms terms) const;
  std::vector<Summand> by_monomial(std::span<const Term> terms) const;
  std::map<int, Terms> by_order(const Terms& terms) const;

  Style style_;
  const DeterminantResult& names_;
  const Monomials& basis_;
};

}  // namespace tlsim::symbolic
