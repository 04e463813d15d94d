#pragma once

#include <filesystem>
#include <string>
#include <string_view>

namespace tlsim {

/// A file that appears whole or not at all. It is written under a temporary name, which a failure or a signal
/// removes. Errors are thrown as InputError.
class OutputFile {
 public:
  explicit OutputFile(const std::filesystem::path& path);
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;
  ~OutputFile();

  void write(std::string_view text);
  /// Ends the writing, and gives the file its name.
  void commit();

 private:
  [[noreturn]] void fail() const;

  std::string name_;
  std::string target_;
  std::string temporary_;  // empty for a device or a pipe, which is written directly
  int descriptor_ = -1;
  std::size_t slot_ = 0;
};

/// Throws InputError if the text cannot be written.
void write_standard_output(std::string_view text);

}  // namespace tlsim
