#pragma once

#include <deque>

#include "options.hpp"
#include "output_file.hpp"

namespace tlsim {

/// Throws InputError if a file of -o is this one.
void refuse_overwriting(const std::filesystem::path& input, const Options& options);

/// Standard output and the files of -o. They are opened first, so that a bad path costs no work.
class Destinations {
 public:
  explicit Destinations(const Options& options);

  /// One that fails is reported, and loses no other. Without `keep_files`, the run has failed: old files stay
  /// as they are, and no new ones appear.
  template <class AnyReport>
  ExitStatus write(const AnyReport& report, bool keep_files) {
    return write_all(keep_files, [&](Format format, const Sink& sink, const WriteOptions& how) {
      tlsim::write(report, format, sink, how);
    });
  }

 private:
  ExitStatus write_all(bool keep_files,
                       const std::function<void(Format, const Sink&, const WriteOptions&)>& write);

  const Options& options_;
  std::deque<OutputFile> files_;
};

}  // namespace tlsim
