#pragma once

#include <functional>

#include "netlist/builder.hpp"
#include "netlist/language/card.hpp"

// Reads the cards that ask for analyses.
namespace tlsim {

struct CommandContext {
  Build& build;
  const Netlist& netlist;
  const Scope& top;
  bool network_is_whole;  ///< false after an error, when a missing name is no news
  bool has_random_calls;
  std::function<CrossSectionRequest(const Card&, const Field&)> model;
  std::vector<Probe> probes = {};
  std::set<std::string> probe_names = {};
};

const std::vector<std::string>& command_names();
void read_command(const Card& card, CommandContext& context);
/// The checks that need all cards.
void finish_commands(CommandContext& context, DiagnosticLog& diagnostics);

/// Fails with a suggestion if there is none of that name.
const Parameter& find_parameter(const Card& card, const Field& field, const std::string& name,
                                const Scope& top);

// In files of their own.
void read_print(const Card& card, CommandContext& context);
void read_step(const Card& card, CommandContext& context);
void read_tune(const Card& card, CommandContext& context);
void read_monte_carlo(const Card& card, CommandContext& context);
/// A stepped name that nothing defines or uses is a mistyped one.
void check_steps(const CommandContext& context, DiagnosticLog& diagnostics);

}  // namespace tlsim
