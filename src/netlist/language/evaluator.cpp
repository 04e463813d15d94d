#include "netlist/language/evaluator.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "netlist/language/functions.hpp"
#include "support/limits.hpp"
#include "support/text.hpp"

namespace tlsim {

std::vector<syntax::Step> Evaluator::parse(std::string_view text, const Site& site, syntax::Dialect dialect) {
  try {
    return syntax::parse_expression(text, dialect);
  } catch (const syntax::Fault& fault) {
    site.fail(fault.at, fault.what());
  }
}

bool Evaluator::skips_operand(const syntax::Step& step, const Series& condition, const Site& site) {
  using enum syntax::Step::Kind;
  if (site.scope->find_function(step.text) != nullptr) return false;  // the netlist has an if() of its own
  return is_true(condition) != (step.kind == skip_if_false);
}

Series Evaluator::value(std::string_view text, const Site& site, RandomKey owner, Dimension dimension) {
  if (const auto plain = literal(text, site, dimension)) return *plain;
  const ScopedValue deeper(depth_, depth_ + 1);
  site.blame(text, [&] { limits::parameter_chain.enforce(static_cast<double>(depth_)); });

  using enum syntax::Step::Kind;
  const std::vector<syntax::Step> steps = parse(text, site, syntax::Dialect::own);
  site.blame(text, [&] { check_spelling(text, steps, site, dimension); });
  const Dimension of_operands =
      steps.size() == 1 || dimension == Dimension::current || dimension == Dimension::level
          ? dimension
          : Dimension::unknown;
  std::vector<Series> stack;
  const auto pop = [&] {
    Series top = std::move(stack.back());
    stack.pop_back();
    return top;
  };
  for (std::size_t next = 0; next < steps.size();) {
    const syntax::Step& step = steps[next++];
    site.blame(step.text, [&] {
      if (step.kind == jump || step.kind == jump_if_false) {
        if (step.kind == jump || !is_true(pop())) next = step.count;
        return;
      }
      Series result;
      if (step.kind == skip_if_false || step.kind == skip_if_true || step.kind == skip_else) {
        if (!skips_operand(step, stack[stack.size() - (step.kind == skip_else ? 2 : 1)], site)) return;
        next = step.count;
      } else if (step.kind == number) {
        const auto plain = literal(step.text, site, of_operands);
        if (!plain) throw InputError(fmt::format("'{}' is not a number", step.text));
        result = *plain;
      } else if (step.kind == syntax::Step::Kind::name) {
        result = look_up(step.text, site, of_operands);
      } else if (step.kind == syntax::Step::Kind::call) {
        result = this->call(step.text, std::span(stack).last(step.count), site, owner.with(step.serial));
        stack.resize(stack.size() - step.count);
      } else if (step.kind == negate || step.kind == logical_not) {
        result = step.kind == negate ? -pop() : Series(is_true(pop()) ? 0.0 : 1.0);
      } else {
        const Series right = pop();
        result = apply_operator(step.kind, pop(), right);
      }
      stack.push_back(required_finite(std::move(result)));
    });
  }
  return stack.back();
}

const Series& Evaluator::value(Parameter& parameter) {
  using enum Parameter::State;
  if (parameter.random) ++random_uses_;
  if (parameter.state == known) return parameter.value;
  if (parameter.state == failed) throw AlreadyReported();
  if (parameter.state == evaluating) {
    std::string cycle;
    for (auto link = std::ranges::find(evaluating_, &parameter); link != evaluating_.end(); ++link)
      cycle += (*link)->name + " -> ";
    parameter.site.fail(parameter.text, fmt::format("a cycle of parameters: {}{}", cycle, parameter.name));
  }
  parameter.state = evaluating;
  evaluating_.push_back(&parameter);
  const std::size_t random_before = random_uses_;
  try {
    parameter.value = value(parameter.text, parameter.site, parameter.key);
  } catch (...) {
    parameter.state = failed;
    evaluating_.pop_back();
    throw;
  }
  parameter.state = known;
  parameter.random = random_uses_ > random_before;
  evaluating_.pop_back();
  return parameter.value;
}

Series Evaluator::look_up(std::string_view text, const Site& site, Dimension dimension) {
  const std::string spelled = name(text, site);
  const std::string key = lower(spelled);
  const Parameter* const own = evaluating_.empty() ? nullptr : evaluating_.back();
  Parameter* found = site.scope->find(key, own);  // in w={2*w}, the second w is an outer one
  if (found == nullptr) found = site.scope->find(key);
  if (found != nullptr) {
    found->used = true;
    const bool in_function = site.scope == arguments_;
    Scope* const of_ngspice = in_function ? caller_ : own != nullptr ? own->instance : nullptr;
    if (of_ngspice != nullptr && !(in_function && arguments_->parameters.contains(key)))
      if (const Parameter* other = of_ngspice->find(key, own); other != nullptr && other != found)
        ambiguous_names_.push_back({site.place(text), site.origin, found, other, in_function});
    if (!found->text.empty() && lower(found->text.back()) == 'a')  // atto or amperes, which its use decides
      if (const auto plain = literal(found->text, found->site, dimension)) return *plain;
    return value(*found);
  }
  if (const auto constant = named_constant(key)) return *constant;
  if (key == "nan" || key == "inf" || key == "infinity")
    site.fail(text, fmt::format("'{}' is not finite", spelled));

  if (diagnostics_.has_error_at(site.place(text))) throw AlreadyReported();
  if (key == "freq" || key == "hertz")
    site.fail(text, fmt::format("unknown parameter '{}': a value cannot depend on frequency; write the "
                                "admittance as 'Gname a b a b laplace={{…}}'",
                                spelled));
  if (key == "temp" || key == "temper")
    site.fail(text,
              fmt::format("unknown parameter '{0}': tlsim has no temperature; add '.param {0}=27'", spelled));
  site.fail(text, fmt::format("unknown parameter '{}'{}", spelled,
                              suggestion(spelled, parameter_names(*site.scope))));
}

void Evaluator::count_call(const UserFunction& function, std::string_view name, std::size_t arguments) {
  if (arguments != function.arguments.size())
    throw InputError(
        fmt::format("{} takes {} arguments, and has {}", name, function.arguments.size(), arguments));
  limits::function_calls.enforce(static_cast<double>(++user_calls_));
}

Series Evaluator::call(std::string_view name, std::span<const Series> arguments, const Site& site,
                       RandomKey key) {
  if (const UserFunction* function = site.scope->find_function(name)) {
    count_call(*function, name, arguments.size());
    Scope local{function->site.scope, key, {}, {}};
    for (std::size_t k = 0; k < arguments.size(); ++k)
      local.define_known(function->arguments[k], arguments[k]);
    const ScopedValue caller(caller_, site.scope == arguments_ ? caller_ : site.scope);
    const ScopedValue in_body(arguments_, &local);
    return value(function->body, {function->site.source, &local, site.origin}, key);
  }
  const std::string wanted = lower(name);
  if (wanted.ends_with("gauss") || wanted.ends_with("unif")) ++random_uses_;
  if (auto result =
          apply_function(name, arguments, random_ ? std::optional(random_->with(key)) : std::nullopt))
    return *result;
  throw InputError(fmt::format("unknown function '{}'{}", name, suggestion(name, function_names())));
}

void Evaluator::warn_of_ambiguous_names() {
  for (const auto& [place, origin, taken, other, in_function] : ambiguous_names_)
    if (other->state == Parameter::State::known && other->value.real() != taken->value.real())
      diagnostics_.report(
          Severity::warning, place,
          fmt::format(
              "'{}' is {:g} here, as {}; ngspice takes {:g}, as {}. Give the two parameters different names",
              taken->name, taken->value.real(),
              in_function ? "where the function is defined" : "outside the instance", other->value.real(),
              in_function ? "where it is called" : "inside it"),
          origin);
}

long long Evaluator::whole_number(std::string_view text, const Site& site) {
  const Series number = value(text, site, site.scope->path);
  if (number.varies()) site.fail(text, "this must be a whole number, so nothing can be expanded in it");
  const double nearest = std::round(number.real());
  if (std::abs(number.real() - nearest) > 1e-9)
    site.fail(text, fmt::format("this must be a whole number, and it is {:g}", number.real()));
  constexpr double far_beyond_any_limit = 1e18;
  return static_cast<long long>(std::clamp(nearest, -far_beyond_any_limit, far_beyond_any_limit));
}

std::string Evaluator::name(std::string_view text, const Site& site) {
  std::string result;
  for (std::size_t open = text.find('{'); open != std::string_view::npos; open = text.find('{')) {
    std::size_t end = open + 1;
    for (int depth = 1; depth > 0 && end < text.size(); ++end)
      depth += text[end] == '{' ? 1 : text[end] == '}' ? -1 : 0;
    const long long number = whole_number(text.substr(open, end - open), site);
    if (std::abs(number) > 1LL << 53)
      site.fail(text.substr(open), "this number is too large to keep its digits in a name");
    result.append(text.substr(0, open)).append(std::to_string(number));
    text.remove_prefix(end);
  }
  return result.append(text);
}

}  // namespace tlsim
