#include "netlist/dialects/linear_form.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "netlist/dialects/laplace_function.hpp"
#include "support/limits.hpp"

namespace tlsim::dialects {
namespace {

using Polynomial = std::vector<Series>;  // in s, by rising power

constexpr Limit degree_limit{"degree of a Laplace form", 30};
constexpr Limit term_limit{"terms of a linear expression", 2000};

[[noreturn]] void refuse_nonlinear(std::string_view what) {
  throw InputError(fmt::format(
      "{} is nonlinear, and tlsim has no operating point; write its slope there as a linear gain", what));
}

/// Thrown for a function of s that is no rational one times a delay.
struct NotRational : std::exception {};

bool same(const Series& a, const Series& b) { return !a.varies() && !b.varies() && a.value() == b.value(); }

Polynomial plus(Polynomial a, const Polynomial& b) {
  a.resize(std::max(a.size(), b.size()));
  for (std::size_t k = 0; k < b.size(); ++k) a[k] += b[k];
  return a;
}

Polynomial times(const Polynomial& a, const Polynomial& b) {
  Polynomial result(a.size() + b.size() - 1);
  degree_limit.enforce(static_cast<double>(result.size() - 1));
  for (std::size_t i = 0; i < a.size(); ++i)
    for (std::size_t k = 0; k < b.size(); ++k) result[i + k] += a[i] * b[k];
  return result;
}

/// Without a common power of s, and with a constant denominator divided out.
Transfer reduced(Transfer gain) {
  auto& [numerator, denominator, delay, rest] = gain;
  while (numerator.size() > 1 && denominator.size() > 1 && numerator[0].is_zero() &&
         denominator[0].is_zero()) {
    numerator.erase(numerator.begin());
    denominator.erase(denominator.begin());
  }
  if (denominator.size() == 1 && denominator[0].real() != 0) {
    for (Series& coefficient : numerator) coefficient = coefficient / denominator[0];
    denominator[0] = 1.0;
  }
  return gain;
}

bool has_signal(const LinearForm& form) {
  return std::ranges::any_of(form, [](const LinearTerm& term) { return term.signal.has_value(); });
}

/// Terms with different denominators stay apart, which keeps the degrees low.
void add(LinearForm& sum, const LinearTerm& term) {
  const auto alike = std::ranges::find_if(sum, [&](const LinearTerm& other) {
    return !term.signal && !other.signal && same(other.gain.delay, term.gain.delay) &&
           std::ranges::equal(other.gain.denominator, term.gain.denominator, same);
  });
  if (alike != sum.end())
    alike->gain.numerator = plus(alike->gain.numerator, term.gain.numerator);
  else
    sum.push_back(term);
  term_limit.enforce(static_cast<double>(sum.size()));
}

/// A form without signals, over one denominator.
Transfer as_one_term(const LinearForm& form) {
  Transfer sum = form[0].gain;
  for (const LinearTerm& term : std::span(form).subspan(1)) {
    if ((term.gain.delay - sum.delay).real() != 0) throw NotRational();
    sum.numerator =
        plus(times(sum.numerator, term.gain.denominator), times(term.gain.numerator, sum.denominator));
    sum.denominator = times(sum.denominator, term.gain.denominator);
  }
  return reduced(sum);
}

LinearForm function_of_s(Transfer gain) { return {{std::nullopt, reduced(std::move(gain))}}; }

LinearForm reciprocal(const LinearForm& form) {
  if (has_signal(form)) refuse_nonlinear("a division by a signal");
  const Transfer gain = as_one_term(form);
  return function_of_s({gain.denominator, gain.numerator, -gain.delay});
}

/// a + b s, if it is no more than that.
std::optional<Polynomial> as_straight_line(const LinearForm& form) {
  if (has_signal(form)) return std::nullopt;
  const Transfer gain = as_one_term(form);
  if (gain.numerator.size() > 2 || gain.denominator.size() > 1 || !gain.delay.is_zero()) return std::nullopt;
  return plus(gain.numerator, {0.0, 0.0});
}

std::optional<Series> as_constant(const LinearForm& form) {
  const std::optional<Polynomial> line = as_straight_line(form);
  return line && line->back().is_zero() ? std::optional(line->front()) : std::nullopt;
}

LinearForm power(const LinearForm& base, const LinearForm& exponent) {
  const std::optional<Series> count = as_constant(exponent);
  if (count && same(*count, 1.0)) return base;
  if (has_signal(base) || has_signal(exponent)) refuse_nonlinear("a power of a signal");
  if (!count || !same(*count, std::round(count->real()))) throw NotRational();
  degree_limit.enforce(std::abs(count->real()));
  const LinearForm factor = count->real() < 0 ? reciprocal(base) : base;
  LinearForm result = constant_form(1.0);
  for (int k = 0; k < std::abs(count->real()); ++k) result = product(result, factor);
  return result;
}

LinearForm called(const std::string& name, std::span<const LinearForm> arguments) {
  const std::size_t count = arguments.size();
  if (name == "ddt" && count == 1) return product(arguments[0], function_of_s({{0.0, 1.0}}));
  if (name == "idt" || name == "sdt") return product(arguments[0], function_of_s({{1.0}, {0.0, 1.0}}));
  if (name == "pow" && count == 2) return power(arguments[0], arguments[1]);
  if (name == "sqr" && count == 1) return product(arguments[0], arguments[0]);
  if ((name == "delay" || name == "absdelay") && count >= 2)
    if (const std::optional<Series> delay = as_constant(arguments[1]))
      return product(arguments[0], function_of_s({{1.0}, {1.0}, *delay}));
  if (std::ranges::any_of(arguments, has_signal)) refuse_nonlinear(fmt::format("{}() of a signal", name));
  if (name == "exp" && count == 1)
    if (const std::optional<Polynomial> line = as_straight_line(arguments[0]))
      return function_of_s({{exp(line->front())}, {1.0}, -line->back()});
  throw NotRational();
}

LinearForm applied(const FormulaStep& step, std::span<LinearForm> operands) {
  using enum syntax::Step::Kind;
  switch (step.kind) {
    case number:
      return constant_form(step.constant);
    case signal:
      return {{step, {{1.0}}}};
    case name:
      if (step.head == "s") return function_of_s({{0.0, 1.0}});
      throw InputError(fmt::format("a source that depends on '{}' is not supported; {}", step.head,
                                   step.head == "time" ? "write the drive as 'Vname a b ac 1'"
                                   : step.head.starts_with("temp")
                                       ? "make it a .param"
                                       : "write its gain as 'laplace={…}', in s = jω"));
    case call:
      return called(step.head, operands);
    case negate:
      return product(operands[0], constant_form(-1.0));
    case power:
      return dialects::power(operands[0], operands[1]);
    case multiply:
      return product(operands[0], operands[1]);
    case divide:
      return product(operands[0], reciprocal(operands[1]));
    case add:
    case subtract:
      for (const LinearTerm& term : product(operands[1], constant_form(step.kind == add ? 1.0 : -1.0)))
        dialects::add(operands[0], term);
      return std::move(operands[0]);
    default:
      refuse_nonlinear("this operator");
  }
}

}  // namespace

LinearForm constant_form(Series value) { return function_of_s({{std::move(value)}}); }

LinearForm product(const LinearForm& a, const LinearForm& b) {
  if (has_signal(a) && has_signal(b)) refuse_nonlinear("a product of signals");
  LinearForm result;
  for (const LinearTerm& x : a)
    for (const LinearTerm& y : b)
      add(result,
          {x.signal ? x.signal : y.signal,
           reduced({times(x.gain.numerator, y.gain.numerator), times(x.gain.denominator, y.gain.denominator),
                    x.gain.delay + y.gain.delay, x.gain.rest ? x.gain.rest : y.gain.rest})});
  return result;
}

LinearForm laplace_form(const Formula& formula) {
  for (const FormulaStep& step : formula)
    if (step.kind == syntax::Step::Kind::signal) step.fail("a Laplace form is a function of s alone");
  try {
    return linear_form(formula);
  } catch (const NotRational&) {
    return function_of_s({{1.0}, {1.0}, 0.0, laplace_function(formula)});
  }
}

LinearForm linear_form(const Formula& formula) {
  std::vector<LinearForm> stack;
  for (const FormulaStep& step : formula) {
    LinearForm result =
        step.site.blame(step.text, [&] { return applied(step, std::span(stack).last(step.operands)); });
    stack.resize(stack.size() - step.operands);
    stack.push_back(std::move(result));
  }
  return std::move(stack.back());
}

}  // namespace tlsim::dialects
