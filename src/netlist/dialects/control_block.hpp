#pragma once

#include "netlist/language/scope.hpp"
#include "syntax.hpp"

namespace tlsim::dialects {

/// ngspice's .control blocks. They are not interpreted, but their plain `ac` and `sp` commands can be run.
class ControlBlocks {
 public:
  struct Command {
    syntax::Card card;
    const Source* source;
  };

  /// The words are those of the line, without its comment.
  void add_line(std::string_view line, std::string_view first_word, const Source& source);
  /// The commands to run, which are none if the netlist has analyses of its own. Reports those that cannot be
  /// run, and a change of the circuit, which is an error unless it follows a command that runs.
  std::vector<Command> commands(bool has_analyses, DiagnosticLog& diagnostics) const;

 private:
  std::vector<Command> commands_;
  std::vector<Place> scripted_;  // the analyses that need an interpreter
  std::optional<std::pair<Place, std::string>> change_;
  std::size_t depth_ = 0;  // of loops and conditions
  bool jumps_ = false;
};

}  // namespace tlsim::dialects
