#pragma once

#include <memory>
#include <set>
#include <string>
#include <vector>

#include "support/source.hpp"
#include "tlsim/error.hpp"

namespace tlsim {

/// A byte in a source. Without a source, it is nowhere in particular.
struct Place {
  const Source* source = nullptr;
  std::size_t offset = 0;

  /// "FILE:LINE:COLUMN", with the column in characters.
  std::string spelled() const;
  auto operator<=>(const Place&) const = default;
};

/// One link of the chain of instances, loops and included files that led to a card.
struct Origin {
  Place place;
  std::string what;  ///< such as "in X1, an instance of 'pixel'"
  const Origin* outer = nullptr;
};

enum class Severity { note, warning, error };

/// A message that has copied what it needs from its source, and so may outlive it.
struct Diagnostic {
  Diagnostic(Severity level, std::string text, Place place = {}, const Origin* origin = nullptr);

  Severity severity;
  std::string message;
  Place at;              ///< only to tell places apart, since its source may be gone
  std::string location;  ///< "FILE:LINE:COLUMN", or empty
  std::string excerpt;   ///< the line, or the part of a long one around the place
  std::size_t caret = 0;
  std::vector<std::string> chain;

  /// "FILE:LINE:COLUMN: error: …", the line, a caret and the chain.
  std::string rendered(bool coloured = false) const;
};

/// Bad input, with the place of each fault.
class DiagnosticError : public InputError {
 public:
  explicit DiagnosticError(std::vector<Diagnostic> all);
  DiagnosticError(Place place, std::string message, const Origin* origin = nullptr);
  const std::vector<Diagnostic>& diagnostics() const { return *diagnostics_; }
  DiagnosticError with_note(std::string note) const;
  /// The message of the first error, without its place.
  const std::string& cause() const;

 private:
  std::shared_ptr<const std::vector<Diagnostic>> diagnostics_;
};

/// Collects messages, so that one run reports several. A card in a loop speaks once, not once a turn.
class Diagnostics {
 public:
  void report(Severity severity, Place place, std::string message, const Origin* origin = nullptr);
  void add(const Diagnostic& diagnostic);
  bool has_error_at(Place place) const { return reported_.contains({place, Severity::error}); }
  bool failed() const { return errors_ > 0; }
  const std::vector<Diagnostic>& all() const { return all_; }

  /// Throws everything collected, if there is an error in it.
  void throw_if_failed() const;

 private:
  std::vector<Diagnostic> all_;
  std::set<std::pair<Place, Severity>> reported_;
  std::set<std::string> placeless_;
  std::size_t errors_ = 0;
  std::size_t others_ = 0;
};

}  // namespace tlsim
