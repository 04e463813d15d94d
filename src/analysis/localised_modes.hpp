#pragma once

#include "analysis/mode_analyser.hpp"

namespace tlsim {

/// For the simple zeros of a large, passive circuit whose modes each live in a few of its parts. Only those
/// parts are solved for a mode. The others give their energy and their losses from a table. A pole is left
/// unmade where that fails or would not pay.
void analyse_localised_modes(ModeAnalyser& analyser, std::vector<std::size_t> simple,
                             const Execution& execution);

}  // namespace tlsim
