// fmt::format is compiled here, once. The library then needs no libfmt, and builds much sooner than if each
// unit compiled it.
#define FMT_HEADER_ONLY
#include <fmt/format.h>

namespace tlsim {

[[gnu::used]] std::string (*compiled_format)(fmt::string_view, fmt::format_args) = &fmt::vformat;

}  // namespace tlsim
