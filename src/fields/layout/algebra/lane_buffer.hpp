#pragma once

#include <cstring>
#include <vector>

#include "fields/layout/kernels/kernels.hpp"

namespace tlsim::layout {

/// As assign(count, {}), but several times faster. A buffer that is kept also saves the system's page faults.
inline void set_to_zeros(std::vector<Lanes>& buffer, std::size_t count) {
  buffer.resize(count);
  if (count > 0) std::memset(buffer.data(), 0, count * sizeof(Lanes));
}

}  // namespace tlsim::layout
