#include "netlist/language/scope.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "netlist/language/functions.hpp"
#include "netlist/language/number.hpp"
#include "support/limits.hpp"
#include "support/text.hpp"

namespace tlsim {
namespace {

std::vector<syntax::Step> parse(std::string_view text, const Site& site) {
  try {
    return syntax::parse_expression(text);
  } catch (const syntax::Fault& fault) {
    site.fail(fault.at, fault.what());
  }
}

/// Counts one level of recursion while it lives.
class Deeper {
 public:
  explicit Deeper(std::size_t& depth) : depth_(++depth) {}
  ~Deeper() { --depth_; }

 private:
  std::size_t& depth_;
};

}  // namespace

Parameter& Scope::define(std::string name, std::string_view name_text, std::string_view value_text,
                         const Site& site) {
  const auto is_name_byte = [](char c) {
    return is_digit(c) || (lower(c) >= 'a' && lower(c) <= 'z') || c == '_' || (c & 0x80) != 0;
  };
  if (name.empty() || is_digit(name[0]) || !std::ranges::all_of(name, is_name_byte))
    site.fail(
        name_text,
        fmt::format("'{}' cannot name a parameter: use letters, digits and _, and no digit first", name));
  const auto [found, is_new] = parameters.try_emplace(lower(name));
  Parameter& parameter = found->second;
  if (!is_new) {
    const Site& first = parameter.site;
    site.fail(name_text,
              fmt::format("duplicate name: the parameter '{}' is already defined{}", name,
                          first.source != nullptr ? " at " + first.place(parameter.text).spelled() : ""));
  }
  parameter = {std::move(name),         value_text,       site, Parameter::State::waiting, {},
               path.with(found->first), parameters.size()};
  return parameter;
}

void Scope::define_known(std::string name, Series value) {
  Parameter& parameter = parameters[lower(name)];
  if (parameter.name.empty()) parameter = {std::move(name), {}, {}, {}, {}, path, parameters.size()};
  parameter.state = Parameter::State::known;
  parameter.value = std::move(value);
}

std::vector<std::string> parameter_names(const Scope& scope) {
  std::vector<std::string> names;
  for (const Scope* level = &scope; level != nullptr; level = level->outer)
    for (const auto& [key, parameter] : level->parameters) names.push_back(parameter.name);
  return names;
}

std::optional<double> Evaluator::literal(std::string_view text, const Site& site, bool is_length) {
  const std::optional<Number> number = site.blame(text, [&] { return read_number(text); });
  if (!number) return std::nullopt;
  if (!number->doubt.empty()) warn(site, text, number->doubt);
  // What a parameter is for is not known, so only a very odd spelling is worth a warning there.
  const double suspect_below = is_length ? 1e-3 : evaluating_.empty() ? 0 : 1e-4;
  if (number->bare_milli && number->value != 0 && std::abs(number->value) < suspect_below)
    warn(site, text,
         fmt::format("'{}' is read as {}: m means milli, and not metres; write 'mm', or no suffix for metres",
                     text, is_length ? with_unit(number->value, "m") : fmt::format("{:g}", number->value)));
  return number->value;
}

Series Evaluator::value(std::string_view text, const Site& site, RandomKey owner, bool is_length) {
  if (const auto plain = literal(text, site, is_length)) return *plain;
  const Deeper deeper(depth_);
  site.blame(text, [&] { limits::parameter_chain.enforce(static_cast<double>(depth_)); });

  using enum syntax::Step::Kind;
  const std::vector<syntax::Step> steps = parse(text, site);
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
      if (step.kind == number) {
        const auto plain = literal(step.text, site, is_length && steps.size() == 1);
        if (!plain) throw InputError(fmt::format("'{}' is not a number", step.text));
        result = *plain;
      } else if (step.kind == syntax::Step::Kind::name) {
        result = look_up(step.text, site);
      } else if (step.kind == syntax::Step::Kind::call) {
        result = this->call(step.text, std::span(stack).last(step.count), site, owner.with(next));
        stack.resize(stack.size() - step.count);
      } else if (step.kind == negate || step.kind == logical_not) {
        result = step.kind == negate ? -pop() : Series(is_true(pop()) ? 0.0 : 1.0);
      } else {
        const Series right = pop();
        result = apply_operator(step.kind, pop(), right);
      }
      if (!std::isfinite(result.real()))
        throw InputError(
            "the value here is not finite: a division by zero, an overflow, or a function outside its "
            "domain");
      if (!result.is_finite()) throw InputError("this has no Taylor series at the base of the expansion");
      stack.push_back(std::move(result));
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

Series Evaluator::look_up(std::string_view text, const Site& site) {
  const std::string spelled = name(text, site);
  const std::string key = lower(spelled);
  Parameter* found = nullptr;
  for (Scope* scope = site.scope; scope != nullptr; scope = scope->outer) {
    const auto entry = scope->parameters.find(key);
    if (entry == scope->parameters.end()) continue;
    found = &entry->second;
    if (evaluating_.empty() || evaluating_.back() != found)
      break;  // in w={2*w}, the second w is an outer one
  }
  if (found != nullptr) {
    found->used = true;
    return value(*found);
  }
  if (const auto constant = named_constant(key)) return *constant;
  if (key == "nan" || key == "inf" || key == "infinity")
    site.fail(text, fmt::format("'{}' is not finite", spelled));

  if (diagnostics_.has_error_at(site.place(text))) throw AlreadyReported();
  site.fail(text, fmt::format("unknown parameter '{}'{}", spelled,
                              suggestion(spelled, parameter_names(*site.scope))));
}

Series Evaluator::call(std::string_view name, std::span<const Series> arguments, const Site& site,
                       RandomKey key) {
  const std::string wanted = lower(name);
  for (Scope* scope = site.scope; scope != nullptr; scope = scope->outer) {
    const auto found = scope->functions.find(wanted);
    if (found == scope->functions.end()) continue;
    const UserFunction& function = found->second;
    if (arguments.size() != function.arguments.size())
      throw InputError(fmt::format("{} takes {} arguments, and has {}", name, function.arguments.size(),
                                   arguments.size()));
    limits::function_calls.enforce(static_cast<double>(++user_calls_));
    Scope local{function.site.scope, key, {}, {}};
    for (std::size_t k = 0; k < arguments.size(); ++k)
      local.define_known(function.arguments[k], arguments[k]);
    return value(function.body, {function.site.source, &local, site.origin}, key);
  }
  if (wanted.ends_with("gauss") || wanted.ends_with("unif")) ++random_uses_;
  if (auto result =
          apply_function(name, arguments, random_ ? std::optional(random_->with(key)) : std::nullopt))
    return *result;
  throw InputError(fmt::format("unknown function '{}'{}", name, suggestion(name, function_names())));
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
    result.append(text.substr(0, open))
        .append(std::to_string(whole_number(text.substr(open, end - open), site)));
    text.remove_prefix(end);
  }
  return result.append(text);
}

}  // namespace tlsim
