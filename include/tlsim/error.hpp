#pragma once

#include <cstddef>
#include <memory>
#include <stdexcept>
#include <string>
#include <vector>

// How tlsim says that something is wrong: by an exception if there is no result, and otherwise by the remarks
// that each result carries.
namespace tlsim {

/// Among the remarks of a result, an error means that it cannot be trusted.
enum class Severity { note, warning, error };

/// One message. All but its first two members are empty unless it points into a file.
struct Diagnostic {
  Severity severity = Severity::note;
  std::string text;
  std::string location = {};            ///< "FILE:LINE:COLUMN"
  std::string excerpt = {};             ///< the line, or the part of a long one around the place
  std::size_t caret = 0;                ///< the place in the excerpt, in characters
  std::vector<std::string> chain = {};  ///< the instances, loops and files that led there

  /// As the program prints it: "FILE:LINE:COLUMN: error: …", the line, a caret and the chain.
  std::string rendered(bool coloured = false) const;
};
using Diagnostics = std::vector<Diagnostic>;

/// Whether there is no error among them.
bool trusted(const Diagnostics& remarks);

/// Thrown for input that has no meaning. what() names the value and the rule that it breaks.
class InputError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// Bad input in a file. what() holds all the diagnostics, rendered. At least one is an error.
class DiagnosticError : public InputError {
 public:
  explicit DiagnosticError(Diagnostics all);
  const Diagnostics& diagnostics() const { return *diagnostics_; }
  /// The first error.
  const Diagnostic& cause() const;

 private:
  std::shared_ptr<const Diagnostics> diagnostics_;
};

/// Thrown when the input is valid but no result can be trusted, as for a response that is infinite.
class SolverError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// Thrown by a call whose Progress was cancelled.
class Cancelled : public std::runtime_error {
 public:
  Cancelled() : std::runtime_error("the work was cancelled") {}
};

}  // namespace tlsim
