#pragma once

// From a library's cells to the shapes of a layout.

#include "formats/gdsii/reader.hpp"
#include "tlsim/error.hpp"

namespace tlsim::gdsii {

struct Import {
  std::vector<layout::Shape> shapes;
  std::vector<layout::Point>
      severed_gaps;  ///< the middle of each place where a gap runs into the window's edge
};

/// Throws InputError.
Import import_shapes(const Library& library, const layout::GdsSelection& selection);

/// Runs `work`, and starts its errors with the name of the file.
template <class Work>
auto naming_file(const std::filesystem::path& file, Work work) {
  try {
    return work();
  } catch (const InputError& error) {
    throw InputError("in '" + file.string() + "', " + error.what());
  }
}

}  // namespace tlsim::gdsii
