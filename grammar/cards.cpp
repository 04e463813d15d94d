#include "common_rules.hpp"

namespace tlsim::syntax {
namespace {

struct State {
  Nesting nesting;
  Card card;
  std::vector<Field> fields;        // of the card, and then of each list or call that is open
  std::vector<std::size_t> starts;  // where each of those begins
  std::vector<std::string_view> keys;
};

template <Field::Kind kind>
constexpr auto add_field = [](State& state, std::string_view text) {
  state.fields.push_back({kind, {}, text, {}});
};
constexpr auto add_word = add_field<Field::Kind::word>;
constexpr auto open_group = [](State& state, std::string_view /*here*/) {
  state.starts.push_back(state.fields.size());
};
template <Field::Kind kind>
constexpr auto close_group = [](State& state, std::string_view text) {
  const auto first = state.fields.begin() + static_cast<std::ptrdiff_t>(state.starts.back());
  Field group{kind, {}, text, {std::make_move_iterator(first), std::make_move_iterator(state.fields.end())}};
  state.fields.erase(first, state.fields.end());
  state.starts.pop_back();
  state.fields.push_back(std::move(group));
};
constexpr auto push_key = [](State& state, std::string_view key) { state.keys.push_back(key); };
constexpr auto attach_key = [](State& state, std::string_view /*value*/) {
  state.fields.back().key = state.keys.back();
  state.keys.pop_back();
};
constexpr auto set_name = [](State& state, std::string_view name) { state.card.name = name; };
constexpr auto set_rest = [](State& state, std::string_view rest) { state.card.rest = rest; };

constexpr x3::rule<struct Word> word = "word";
constexpr x3::rule<struct Key> key = "key";
constexpr x3::rule<struct Parentheses> parentheses = "parentheses";
constexpr x3::rule<struct List> list = "list";
constexpr x3::rule<struct Call> call = "call";
constexpr x3::rule<struct Setting> setting = "setting";
constexpr x3::rule<struct Items> items = "items";
constexpr x3::rule<struct Separator> separator = "separator";

// clang-format off
constexpr auto letter = none_of<' ', '\t', '\f', '\v', '\n', '=', ',', ';', '(', ')', '[', ']', '{', '}', '\'', '"'>;
constexpr auto ticks = bracketed<'\'', '\''>(*(space | none_of<'\'', '\n'>));
constexpr auto subscript = '[' >> +digit >> ']';  // as in the node bus[3]
constexpr auto word_def = (letter | braces | ticks) >> *(letter | braces | subscript);
constexpr auto parentheses_def = bracketed<'(', ')'>(*(parentheses | space | none_of<')', '\n'>));
constexpr auto separator_def = *(space | ',');

// In a value, "3,6mm" stays one word, so that the message can name the decimal comma.
constexpr auto comma_in_number = one_of<','> >> &digit;
// A field goes on after its bracket if it is an expression like 2*(a+b)+1, or a name like n(1)a.
constexpr auto plain_parentheses = '(' >> +letter >> ')';
constexpr auto long_word =
    -word >> parentheses >> !x3::lit("//") >> &one_of<'+', '-', '*', '/', '^'> >> +(word | parentheses) |
    word >> plain_parentheses >> (+plain_parentheses >> -word | word >> !one_of<'(', '='>);

constexpr auto quoted = bracketed<'"', '"'>(on(*none_of<'"', '\n'>, add_field<Field::Kind::quoted>));
constexpr auto list_def = on(bracketed<'[', ']'>(on(x3::eps, open_group) >> items), close_group<Field::Kind::list>);
constexpr auto call_def =
    on(-word >> bracketed<'(', ')'>(on(x3::eps, open_group) >> items), close_group<Field::Kind::call>);

constexpr auto equals = gap >> '=' >> !x3::lit('=');
constexpr auto key_def = &(word >> equals) >> on(word, push_key) >> equals >> gap;
constexpr auto missing_value = fail("a value must follow the '='");
constexpr auto bare_value = !(word >> +space >> '=') >> +(word | parentheses | comma_in_number);
constexpr auto setting_def = key >> on(list | quoted | on(bare_value, add_word) | missing_value, attach_key);

constexpr auto simple_word = on(+letter >> &one_of<' ', '\n'> >> !equals, add_word);  // a short cut for most fields
constexpr auto items_def =
    separator >> *((simple_word | setting | list | quoted | on(long_word, add_word) | call | on(word, add_word)) >> separator);

// In .param a value needs no braces, and runs up to the next "name =".
constexpr auto end_of_card = x3::lit('\n') | x3::eoi;
constexpr auto piece = +(word | parentheses | +one_of<'='> | comma_in_number);
constexpr auto next_name = &(+(braces | none_of<' ', '\t', '\n', '=', '<', '>', '!', '(', '\''>) >> equals);
constexpr auto free_expression = piece >> *(+space >> !next_name >> piece);
constexpr auto parameter = key >> on(list | on(free_expression, add_word) | missing_value, attach_key);
constexpr auto parameters = separator >> *((parameter | on(word, add_word)) >> separator);

constexpr auto keyword(const char* name) { return on(x3::no_case[x3::lit(name)] >> !letter, set_name); }
constexpr auto control_end = '\n' >> *blank >> x3::no_case[".endc"];
constexpr auto control_block = keyword(".control") >> on(*(!control_end >> (none_of<'\n'> | '\n')), set_rest) >>
                               (control_end | on(x3::eps, [](State& state, std::string_view /*end*/) {
                                  throw Fault(state.card.name.data(), "this .control block has no .endc");
                                })) >>
                               rest_of_line;

// The '=' of ".func f(x) = {…}" is optional.
constexpr auto function = gap >> call >> gap >> -x3::lit('=') >> gap >> on(free_expression, add_word) >> gap;

constexpr auto whole_card = rest_of_line >> *(continuation >> rest_of_line);

constexpr auto card =
    control_block | (keyword(".if") | keyword(".elseif")) >> on(whole_card, set_rest) |
    (keyword(".func") >> (function | fail("a function is written '.func f(x, y) {x + y}'")) |
     (keyword(".param") | keyword(".global_param")) >> parameters | &x3::lit('+') >> fail("this '+' has no card above it to continue") |
     on(word, set_name) >> &on(rest_of_line, set_rest) >> items | x3::eps) >>
        (end_of_card | &one_of<')', ']', '}'> >> fail("this bracket closes nothing") |
         &x3::lit('=') >> fail("a name must stand before this '='") | fail("a card must start with a name"));

constexpr auto between_cards = *idle_line >> idle_text;

// clang-format on

BOOST_SPIRIT_DEFINE(word, key, parentheses, list, call, setting, items, separator)

}  // namespace

std::vector<Card> parse_cards(std::string_view text) {
  std::vector<Card> cards;
  State state;
  Iterator at = text.data();
  const Iterator end = at + text.size();
  for (x3::parse(at, end, between_cards); at != end; x3::parse(at, end, between_cards)) {
    const Iterator start = at;
    try {
      limits::elements.enforce(static_cast<double>(cards.size() + 1));
    } catch (const InputError& error) {
      throw Fault(start, error.what());
    }
    state.card = {{start, 1}, {}, {}, std::nullopt};
    try {
      x3::parse(at, end, x3::with<StateTag>(state)[card]);
      state.card.fields.assign(std::make_move_iterator(state.fields.begin()),
                               std::make_move_iterator(state.fields.end()));
    } catch (const Fault& fault) {
      state.card.fault = fault;
      state.nesting.clear();
      state.starts.clear();
      state.keys.clear();
      at = same_name(state.card.name, ".control") ? end : start;
      x3::parse(at, end, whole_card);
    }
    state.fields.clear();
    cards.push_back(std::move(state.card));
  }
  return cards;
}

}  // namespace tlsim::syntax
