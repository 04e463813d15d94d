#pragma once

#include "netlist/netlist.hpp"
#include "study/study.hpp"

namespace tlsim {

/// Works out the values of a netlist, and adds to the diagnostics. Throws all of them if there is an error
/// among them; `build` then has whatever could be read.
void build_netlist(const Netlist& netlist, const Variation& variation, DiagnosticLog diagnostics,
                   Build& build);

}  // namespace tlsim
