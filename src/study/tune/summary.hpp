#pragma once

#include "study/tune/problem.hpp"
#include "tlsim/study.hpp"

namespace tlsim {

/// The result at this point, with the reason for each target that is missed. The point has no poles if none
/// were found. `rejection` says why the last invalid circuit was invalid, and is empty if there was none.
TuneResult summarise_tuning(std::span<const TuningTarget> targets, const TuningPoint& point,
                            const std::string& rejection);

}  // namespace tlsim
