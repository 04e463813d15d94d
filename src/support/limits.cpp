#include "support/limits.hpp"

#include <fmt/core.h>

#include "tlsim/error.hpp"

namespace tlsim {

void Limit::enforce(double count) const {
  if (!(count <= static_cast<double>(most)))
    throw InputError(fmt::format("the limit on {} is {}, and this needs {:.10g}", name, most, count));
}

}  // namespace tlsim
