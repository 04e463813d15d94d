// Any bytes either build a circuit with finite equations, or end in an InputError or a SolverError.
#include <cstdint>
#include <cstdlib>

#include "circuit/network.hpp"
#include "support/source.hpp"
#include "support/text.hpp"
#include "tlsim/design.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace tlsim;
  try {
    const Source source{"fuzz.net", decode_text({reinterpret_cast<const char*>(data), size})};
    // A target must read nothing but its input.
    if (const std::string text = lower(source.text);
        text.find(".inc") != std::string::npos || text.find(".lib") != std::string::npos)
      return 0;
    const Circuit circuit = Design::parse(source.text).circuit();
    for (const Entry& entry : circuit.network().assemble().entries)
      if (!entry.coefficient.is_finite()) std::abort();
  } catch (const InputError&) {
  } catch (const SolverError&) {
  }
  return 0;
}
