#pragma once

#include <boost/spirit/home/x3/auxiliary.hpp>
#include <boost/spirit/home/x3/char.hpp>
#include <boost/spirit/home/x3/core.hpp>
#include <boost/spirit/home/x3/directive.hpp>
#include <boost/spirit/home/x3/nonterminal.hpp>
#include <boost/spirit/home/x3/operator.hpp>
#include <boost/spirit/home/x3/string.hpp>

#include "support/limits.hpp"
#include "support/text.hpp"
#include "syntax.hpp"
#include "tlsim/error.hpp"

// Rules that cards and expressions share. No rule has an attribute, so backtracking leaves nothing behind:
// actions write into a state once a match is certain.
namespace tlsim::syntax {

namespace x3 = boost::spirit::x3;
using Iterator = const char*;

/// One byte that meets a condition. X3's own character classes abort on the bytes of a letter such as µ.
template <class Condition>
struct Byte : x3::char_parser<Byte<Condition>> {
  using attribute_type = x3::unused_type;
  static constexpr bool has_attribute = false;

  template <class Context>
  bool test(char c, const Context& /*context*/) const {
    return Condition{}(c);
  }
};

template <char... members>
struct Among {
  bool operator()(char c) const { return ((c == members) || ...); }
};
template <char... members>
inline constexpr Byte<Among<members...>> one_of;
template <char... members>
inline constexpr auto none_of = ~one_of<members...>;

// clang-format off
inline constexpr auto digit = one_of<'0', '1', '2', '3', '4', '5', '6', '7', '8', '9'>;
inline constexpr auto blank = one_of<' ', '\t', '\f', '\v'>;
inline constexpr auto rest_of_line = *none_of<'\n'>;
inline constexpr auto comment = (one_of<';', '$'> | "//") >> rest_of_line;
inline constexpr auto idle_text = *blank >> -('*' >> rest_of_line | comment);
inline constexpr auto idle_line = idle_text >> '\n';
inline constexpr auto continuation = '\n' >> *idle_line >> *blank >> '+';
/// What separates the parts of a card.
inline constexpr auto space = blank | comment | continuation;
inline constexpr auto gap = *space;

// clang-format on

struct StateTag;

/// Calls action(state, matched text) when the parser matches.
template <class Parser, class Action>
constexpr auto on(const Parser& parser, Action action) {
  return x3::omit[x3::raw[parser][([action](auto& context) {
    const auto& matched = x3::_attr(context);
    action(x3::get<StateTag>(context), std::string_view(matched.begin(), matched.end()));
  })]];
}

/// Stops the parse, with a message that points here.
constexpr auto fail(const char* message) {
  return on(x3::eps,
            [message](auto& /*state*/, std::string_view here) { throw Fault(here.data(), message); });
}

/// The places of the brackets that are open. Its limit bounds the parser's recursion.
class Nesting {
 public:
  void enter(Iterator at) {
    open_.push_back(at);
    try {
      limits::nesting.enforce(static_cast<double>(open_.size()));
    } catch (const InputError& error) {
      throw Fault(at, error.what());
    }
  }
  void leave() { open_.pop_back(); }
  void clear() { open_.clear(); }
  [[noreturn]] void unclosed() const {
    throw Fault(open_.back(), std::string("this ") + *open_.back() + " is never closed");
  }

 private:
  std::vector<Iterator> open_;
};

inline constexpr auto enter = [](auto& state, std::string_view bracket) {
  state.nesting.enter(bracket.data());
};
inline constexpr auto leave = [](auto& state, std::string_view /*bracket*/) { state.nesting.leave(); };
inline constexpr auto unclosed =
    on(x3::eps, [](auto& state, std::string_view /*here*/) { state.nesting.unclosed(); });

template <char open, char close, class Content>
constexpr auto bracketed(const Content& content) {
  return on(one_of<open>, enter) >> content >> (on(one_of<close>, leave) | unclosed);
}

// clang-format off
/// {…} as it stands. What is inside is parsed when its value is needed.
inline constexpr x3::rule<struct Braces> braces = "braces";
inline constexpr auto braces_def = bracketed<'{', '}'>(*(braces | space | none_of<'}', '\n'>));
// clang-format on
BOOST_SPIRIT_DEFINE(braces)

}  // namespace tlsim::syntax
