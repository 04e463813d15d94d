#include "support/diagnostics.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "support/text.hpp"

namespace tlsim {
namespace {

constexpr std::size_t most_errors = 20;
/// A faulty card in a large loop fails in every turn, and each message costs a search for its line.
constexpr std::size_t most_repeats = 1000;
constexpr std::size_t most_warnings = 50;
constexpr std::size_t longest_message = 600;

std::string_view text_before(Place place) {
  return std::string_view(place.source->text).substr(0, place.offset);
}

std::size_t line_start(Place place) { return text_before(place).rfind('\n') + 1; }

std::string render_all(const std::vector<Diagnostic>& all) {
  std::string text;
  for (const Diagnostic& diagnostic : all) text += diagnostic.rendered();
  return text;
}

}  // namespace

std::string Place::spelled() const {
  if (source == nullptr) return {};
  const std::string_view before = text_before(*this);
  return fmt::format("{}:{}:{}", printable(source->name), std::ranges::count(before, '\n') + 1,
                     count_characters(before.substr(line_start(*this))) + 1);
}

Diagnostic::Diagnostic(Severity level, std::string text, Place place, const Origin* origin)
    : severity(level), message(std::move(text)), at(place), location(place.spelled()) {
  if (message.size() > longest_message)
    message =
        message.substr(0, longest_message / 2) + " … " + message.substr(message.size() - longest_message / 2);
  message = printable(message);
  for (; origin != nullptr; origin = origin->outer)
    chain.push_back(fmt::format("{}: note: {}", origin->place.spelled(), printable(origin->what)));
  if (place.source == nullptr) return;

  constexpr std::size_t reach = 100;  // bytes shown on each side of the place
  const std::string_view all = place.source->text;
  const std::size_t offset = std::min(place.offset, all.size());
  const std::size_t first = std::max(line_start(place), offset - std::min(offset, reach));
  const std::size_t last = std::min({all.find('\n', offset), all.size(), offset + reach});
  excerpt = printable(all.substr(first, last - first));
  caret = count_characters(printable(all.substr(first, offset - first)));
}

std::string Diagnostic::rendered(bool coloured) const {
  const auto paint = [&](std::string_view style, std::string_view text) {
    return coloured ? fmt::format("\x1b[{}m{}\x1b[0m", style, text) : std::string(text);
  };
  constexpr std::array labels{"note:", "warning:", "error:"};
  constexpr std::array styles{"1;36", "1;35", "1;31"};
  const auto level = static_cast<std::size_t>(severity);
  std::string text = fmt::format("{} {} {}\n", paint("1", (location.empty() ? "tlsim" : location) + ":"),
                                 paint(styles[level], labels[level]), message);
  if (!excerpt.empty())
    text += fmt::format("{}\n{}{}\n", excerpt, std::string(caret, ' '), paint("1;32", "^"));
  for (const std::string& link : chain) text += link + "\n";
  return text;
}

DiagnosticError::DiagnosticError(std::vector<Diagnostic> all)
    : InputError(render_all(all)), diagnostics_(std::make_shared<std::vector<Diagnostic>>(std::move(all))) {}

DiagnosticError::DiagnosticError(Place place, std::string message, const Origin* origin)
    : DiagnosticError({Diagnostic(Severity::error, std::move(message), place, origin)}) {}

DiagnosticError DiagnosticError::with_note(std::string note) const {
  std::vector<Diagnostic> all = diagnostics();
  all.emplace_back(Severity::note, std::move(note));
  return DiagnosticError(std::move(all));
}

const std::string& DiagnosticError::cause() const {
  return std::ranges::find(diagnostics(), Severity::error, &Diagnostic::severity)->message;
}

void Diagnostics::report(Severity severity, Place place, std::string message, const Origin* origin) {
  if ((severity != Severity::error && others_ > most_warnings) || reported_.contains({place, severity}))
    return;
  add(Diagnostic(severity, std::move(message), place, origin));
}

void Diagnostics::add(const Diagnostic& diagnostic) {
  const bool is_new = diagnostic.at.source != nullptr
                          ? reported_.emplace(diagnostic.at, diagnostic.severity).second
                          : placeless_.insert(diagnostic.message).second;
  if (diagnostic.severity != Severity::error) {
    if (is_new && ++others_ <= most_warnings) all_.push_back(diagnostic);
    if (is_new && others_ == most_warnings + 1)
      all_.emplace_back(Severity::note, "further warnings are not shown");
    return;
  }
  if (errors_ >= most_repeats) throw_if_failed();  // it has stopped already, and a caller caught that
  if (is_new) all_.push_back(diagnostic);
  const auto distinct =
      static_cast<std::size_t>(std::ranges::count(all_, Severity::error, &Diagnostic::severity));
  if (++errors_ < most_repeats && distinct < most_errors) return;
  errors_ = most_repeats;
  all_.emplace_back(Severity::note, "stopped after too many errors");
  throw_if_failed();
}

void Diagnostics::throw_if_failed() const {
  if (failed()) throw DiagnosticError(all_);
}

}  // namespace tlsim
