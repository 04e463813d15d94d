#pragma once

#include <functional>

#include "netlist/design.hpp"
#include "netlist/language/card.hpp"

// Reads the cards that ask for analyses.
namespace tlsim {

struct CommandContext {
  Design& design;
  const Netlist& netlist;
  const Scope& top;
  bool network_is_whole;  ///< false after an error, when a missing name is no news
  bool has_random_calls;
  std::function<CrossSectionRequest(const Card&, const Field&)> model;
  std::vector<Probe> probes = {};
  std::set<std::string> probe_names = {};
  std::set<const Parameter*> steered = {};  ///< by .step or .tune
};

const std::vector<std::string>& command_names();
void read_command(const Card& card, CommandContext& context);
/// The checks that need all cards.
void finish_commands(CommandContext& context, Diagnostics& diagnostics);

/// Fails with a suggestion if there is none of that name.
const Element& find_element(const Card& card, const Field& field, const Network& network,
                            std::string_view prefix = {});
const Parameter& find_parameter(const Card& card, const Field& field, const std::string& name,
                                const Scope& top);

// In files of their own.
void read_print(const Card& card, CommandContext& context);
void read_step(const Card& card, CommandContext& context);
void read_tune(const Card& card, CommandContext& context);
void read_monte_carlo(const Card& card, CommandContext& context);
/// A stepped name that nothing defines or uses is a mistyped one.
void check_steps(const CommandContext& context, Diagnostics& diagnostics);
void check_tunes(const std::vector<TuneRequest>& tunes, Diagnostics& diagnostics);

}  // namespace tlsim
