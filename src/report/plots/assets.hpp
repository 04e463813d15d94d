#pragma once

#include <string_view>

// The text of the files that every page carries. assets.cmake puts it into the library.
namespace tlsim::plots::assets {

extern const std::string_view dygraphs_licence;
extern const std::string_view dygraphs_script;
extern const std::string_view dygraphs_style;
extern const std::string_view page_script;
extern const std::string_view page_style;

}  // namespace tlsim::plots::assets
