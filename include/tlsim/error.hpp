#pragma once

#include <stdexcept>

namespace tlsim {

/// Thrown for input that has no meaning. what() names the value and the rule that it breaks.
class InputError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// Thrown when the input is valid but no result can be trusted, as for a response that is infinite.
class SolverError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace tlsim
