#include "analysis/determinant/notation.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <optional>

#include "analysis/determinant/symbols.hpp"
#include "support/text.hpp"

namespace tlsim::symbolic {
namespace {

// Marks in a formula, until it is laid out.
constexpr std::string_view may_break = "\v";
constexpr std::string_view must_break = "\n";

/// The denominator, if x is a ratio of small whole numbers up to rounding.
std::optional<int> denominator_of(double x) {
  for (int below = 1; below <= 128; ++below)
    if (const double above = std::abs(x) * below;
        above < 1000 && std::abs(above - std::round(above)) <= 1e-13 * above)
      return below;
  return std::nullopt;
}

bool is_simple(Complex x) { return denominator_of(x.real()) && denominator_of(x.imag()); }

/// A number that is better written once, before the sum: if the terms differ from it only by ±1 or ±j, or if
/// it alone keeps them from being simple.
double common_number(const Terms& terms) {
  const Complex first = terms[0].coefficient;
  const double number = first.real() != 0 ? first.real() : first.imag();
  const bool serves = std::ranges::all_of(terms, [&](const Term& term) {
    const Complex ratio = term.coefficient / number;
    return is_simple(ratio) && (!is_simple(first) || std::abs(l1_norm(ratio) - 1) < 1e-9);
  });
  return serves ? number : std::copysign(1.0, number);
}

/// Turns the marks into `line_break` where they must, or where a line would pass the width. Each bracket that
/// is open there adds an `indent`.
std::string laid_out(std::string_view formula, std::size_t width, std::string_view line_break,
                     std::string_view indent) {
  std::string result;
  std::size_t column = 0;
  std::ptrdiff_t depth = 0;
  for (std::size_t start = 0, end = 0; end != std::string_view::npos; start = end + 1) {
    end = formula.find_first_of("\v\n", start);
    const std::string_view piece = formula.substr(start, end - start);
    if (start > 0 && (formula[start - 1] == must_break[0] || column + count_characters(piece) > width)) {
      result += line_break;
      for (std::ptrdiff_t level = 0; level < depth; ++level) result += indent;
      column = 0;
    }
    result += piece;
    column += count_characters(piece);
    depth += std::ranges::count(piece, '(') - std::ranges::count(piece, ')');
  }
  return result;
}

}  // namespace

std::string Notation::pick(std::string_view text, std::string_view latex, std::string_view sympy) const {
  return std::string(style_ == Style::text ? text : style_ == Style::latex ? latex : sympy);
}

std::string Notation::bracketed(const std::string& inside) const {
  return pick("(", "\\bigl(", "(") + inside + pick(")", "\\bigr)", ")");
}

std::string Notation::raised(const std::string& base, int power) const {
  return power == 0   ? ""
         : power == 1 ? base
                      : base + pick("^", "^{", "**") + std::to_string(power) + pick("", "}", "");
}

std::string Notation::quotient(const std::string& above, const std::string& below) const {
  return pick("", "\\frac{", "") + above + pick("/", "}{", "/") + below + pick("", "}", "");
}

std::string Notation::multiplied(const std::vector<std::string>& factors) const {
  std::string result;
  for (const std::string& factor : factors)
    if (!factor.empty() && factor != "1") result += (result.empty() ? "" : pick(" ", "\\,", "*")) + factor;
  return result.empty() ? "1" : result;
}

std::string Notation::added(std::span<const Summand> summands, std::string_view gap) const {
  // Python's parser nests one level for each operator, and has a limit on that.
  constexpr std::size_t longest_for_python = 64;
  if (style_ == Style::sympy && summands.size() > longest_for_python) {
    const std::size_t half = summands.size() / 2;
    return bracketed(added(summands.first(half), gap)) + " + " +
           bracketed(added(summands.subspan(half), gap));
  }
  std::string result;
  for (const auto& [negative, size] : summands)
    result +=
        (result.empty() ? (negative ? "-" : "") : pick(gap, gap, "") + (negative ? " - " : " + ")) + size;
  return result.empty() ? "0" : result;
}

std::string Notation::equations(const std::vector<std::pair<std::string, std::string>>& sides) const {
  std::string result;
  for (const auto& [left, right] : sides) {
    if (!result.empty()) result += pick("\n", " \\\\ ", "");
    result += left + pick(" = ", " &= ", "");
    result += style_ == Style::latex ? laid_out(right, 280, " \\\\ &\\quad", "\\quad")
                                     : laid_out(right, 96, "\n   ", "    ");
  }
  return pick("", "\\begin{aligned}", "") + result + pick("", "\\end{aligned}", "");
}

std::string Notation::decimal(double x, int digits) const {
  std::string text = style_ == Style::sympy ? fmt::format("{}", x) : fmt::format("{:.{}g}", x, digits);
  const std::size_t e = text.find('e');
  if (style_ != Style::latex || e == std::string::npos) return text;
  return fmt::format("{}\\times10^{{{}}}", text.substr(0, e), std::stoi(text.substr(e + 1)));
}

std::string Notation::number(double x) const {
  const std::optional<int> below = denominator_of(x);
  if (!below)
    return denominator_of(x / pi) ? multiplied({number(x / pi), pick("π", "\\pi", "pi")}) : decimal(x, 7);
  const std::string above = std::to_string(std::lround(x * *below));
  return *below == 1 ? above : quotient(above, std::to_string(*below));
}

Notation::Summand Notation::coefficient(Complex x) const {
  const Summand real{x.real() < 0, number(std::abs(x.real()))};
  const Summand imaginary{x.imag() < 0, multiplied({number(std::abs(x.imag())), pick("j", "j", "I")})};
  if (x.real() == 0 || x.imag() == 0) return x.imag() == 0 ? real : imaginary;
  const std::array<Summand, 2> parts{
      {{false, real.size}, {imaginary.negative != real.negative, imaginary.size}}};
  return {real.negative, bracketed(added(parts, ""))};
}

std::string Notation::variable(std::size_t index) const {
  const double base = names_.variables[index].base;
  const Symbol spellings = parameter_symbol(names_.variables, index);
  std::string symbol = pick(spellings.text, spellings.latex, spellings.sympy);
  if (base == 0) return symbol;
  if (std::abs(base) != 1) symbol = quotient(symbol, decimal(std::abs(base), 12));
  return bracketed((base < 0 ? "-" : "") + symbol + " - 1");
}

std::string Notation::angle(const Angle& angle) const {
  // Phases with the same loss share its factor.
  std::vector<std::pair<double, std::vector<Summand>>> groups;
  for (std::size_t k = 0; k < names_.phases.size(); ++k) {
    if (angle[k] == 0) continue;
    const std::string& name = names_.phases[k].name;
    const auto lossy = std::ranges::find(names_.attenuations, name, &NamedValue::name);
    const double loss = lossy != names_.attenuations.end() ? lossy->value : 0;
    if (groups.empty() || std::abs(groups.back().first - loss) > 1e-13 * std::abs(loss))
      groups.push_back({loss, {}});
    const Symbol symbol = phase_symbol(name);
    groups.back().second.push_back(
        {angle[k] < 0,
         multiplied({std::to_string(std::abs(angle[k])), pick(symbol.text, symbol.latex, symbol.sympy)})});
  }
  std::vector<Summand> summands;
  for (const auto& [loss, phases] : groups) {
    const std::string factor = coefficient({1, -loss}).size;
    if (loss != 0 && phases.size() > 1)
      summands.push_back({false, multiplied({factor, bracketed(added(phases, ""))})});
    else
      for (const auto& [negative, size] : phases) summands.push_back({negative, multiplied({factor, size})});
  }
  return added(summands, "");
}

std::string Notation::wave(const Wave& wave) const {
  return pick("", "\\", "") + (wave.is_sine ? "sin(" : "cos(") + angle(wave.angle) + ")";
}

std::string Notation::delta(int order) const {
  std::string text = "Δ";
  for (const char digit : std::to_string(order)) append_utf8(text, U'₀' + static_cast<char32_t>(digit - '0'));
  return pick(text, fmt::format("\\Delta_{{{}}}", order), "");
}

std::string Notation::where(const std::string& zero) const {
  return pick("Where ", "\\text{where }", "") + zero;
}

Notation::Summand Notation::term(const Term& term, const std::string& last_factor) const {
  const Summand first = coefficient(term.coefficient);
  std::vector<std::string> factors{first.size};
  for (std::size_t v = 0; v < basis_.variables(); ++v)
    if (const int power = basis_.powers(term.monomial)[v]; power > 0)
      factors.push_back(raised(variable(v), power));
  factors.push_back(raised("f", term.f_power));
  // Single phases come before sums, and each kind in the order of the netlist.
  std::map<std::tuple<bool, Angle, bool>, int> powers;
  for (const auto& [of, is_sine] : term.waves)
    ++powers[{std::ranges::count(of, 0) + 1 < std::ssize(of), combined({}, of, -1), is_sine}];
  for (const auto& [key, power] : powers)
    factors.push_back(raised(wave({combined({}, std::get<1>(key), -1), std::get<2>(key)}), power));
  factors.push_back(last_factor);
  return {first.negative, multiplied(factors)};
}

/// Terms of one monomial, with what they share in front.
Notation::Summand Notation::factored(Terms terms) const {
  if (terms.size() == 1) return term(terms[0]);
  Term common = common_factor(terms);
  common.monomial = terms[0].monomial;
  common.coefficient = common_number(terms);
  take_out(terms, common);
  std::vector<Summand> summands;
  for (Term& each : terms) {
    each.monomial = 0;
    summands.push_back(term(each));
  }
  const std::string sum = added(summands, may_break);
  const Summand front = term(common);
  return !front.negative && front.size == "1" ? Summand{false, sum} : term(common, bracketed(sum));
}

std::vector<Notation::Summand> Notation::by_monomial(std::span<const Term> terms) const {
  std::vector<Summand> summands;
  for (auto first = terms.begin(); first != terms.end();) {
    const auto last = std::ranges::upper_bound(terms, first->monomial, {}, &Term::monomial);
    summands.push_back(factored({first, last}));
    first = last;
  }
  return summands;
}

std::string Notation::series(std::span<const Term> terms) const {
  return added(by_monomial(terms), must_break);
}

std::map<int, Terms> Notation::by_order(const Terms& terms) const {
  std::map<int, Terms> orders;
  for (const Term& term : terms) orders[basis_.degree(term.monomial)].push_back(term);
  return orders;
}

std::string Notation::determinant(const Terms& terms) const {
  const std::string name = pick("Δ", "\\Delta", "");
  if (names_.variables.empty())
    return style_ == Style::sympy ? series(terms) : equations({{name, series(terms)}});
  std::vector<Summand> parts;
  std::vector<std::pair<std::string, std::string>> sides{{name + pick(" ", "", ""), ""}};
  for (const auto& [order, own] : by_order(terms)) {
    sides.emplace_back(delta(order), series(own));
    parts.push_back({false, style_ == Style::sympy ? bracketed(sides.back().second) : delta(order)});
  }
  sides[0].second = added(parts, "") + pick(" + …", " + \\dots", "");
  return style_ == Style::sympy ? sides[0].second : equations(sides);
}

std::string Notation::shift(const Terms& terms, const PoleShifts& shifts) const {
  const auto is_higher = [&](const Term& term) {
    return std::ranges::count(shifts.monomials, term.monomial) == 0;
  };
  std::vector<Summand> parts;
  bool has_only_names = true;
  for (auto& [order, own] : by_order(terms)) {
    const bool has_name = std::erase_if(own, is_higher) == 0 && style_ != Style::sympy;
    has_only_names = has_only_names && (has_name || own.empty());
    std::ranges::move(has_name ? std::vector<Summand>{{false, delta(order)}} : by_monomial(own),
                      std::back_inserter(parts));
  }
  const std::string sum = added(parts, may_break);
  const std::string slope =
      style_ == Style::sympy ? bracketed(series(shifts.slope)) : delta(0) + pick("′", "'", "");
  const std::string shift = "-" + (has_only_names && parts.size() == 1 ? sum : bracketed(sum)) + "/" + slope;
  if (style_ == Style::sympy) return bracketed(shift);
  return equations(
      {{where(delta(0)), "0:"}, {pick("δf ", "\\delta f", ""), shift}, {slope, series(shifts.slope)}});
}

std::string Notation::shift(const ResonatorShift& resonator) const {
  std::vector<Summand> parts;
  for (const auto& [numerator, denominator] : resonator.of_angle) {
    Summand part = factored(numerator);
    if (!denominator.empty())
      part.size += pick("\n     / ", "\n \\big/ ", "/") + bracketed(series(denominator));
    parts.push_back(std::move(part));
  }
  const std::string whole_angle = bracketed(angle(resonator.condition.angle));
  const std::string turn = added(parts, must_break);
  if (style_ == Style::sympy) return "f*" + bracketed(turn) + "/" + whole_angle;
  const std::string name = pick("δθ", "\\delta\\theta", "");
  return equations({{where(wave(resonator.condition)), "0:"},
                    {pick("δf ", "\\delta f", ""), multiplied({"f", name}) + "/" + whole_angle},
                    {name + pick(" ", "", ""), turn}});
}

}  // namespace tlsim::symbolic
