#pragma once

#include "netlist/expansion.hpp"
#include "tlsim/layout.hpp"

namespace tlsim {

/// Reads the cards that draw one instance of a layout, and checks the drawing. Each fault goes to the
/// diagnostics at its card, and then AlreadyReported is thrown. `checked` has the drawings that are known to
/// be good.
Layout read_layout(const Instance& instance, const GdsFiles& files, Evaluator& evaluator,
                   DiagnosticLog& diagnostics, std::vector<Layout>& checked);

}  // namespace tlsim
