#include "output_file.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <cerrno>
#include <csignal>
#include <cstdio>
#include <cstring>
#include <utility>

#include "tlsim/error.hpp"

namespace tlsim {
namespace {

std::array<std::atomic<const char*>, 256> unfinished_files{};
std::size_t files_opened = 0;

void remove_unfinished_files(int signal) {
  for (const auto& file : unfinished_files)
    if (const char* path = file.load()) unlink(path);
  std::signal(signal, SIG_DFL);
  std::raise(signal);
}

void clean_up_on_signals() {
  for (const int signal : {SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGPIPE})
    if (std::signal(signal, remove_unfinished_files) == SIG_IGN)
      std::signal(signal, SIG_IGN);  // as under nohup
  std::signal(SIGXFSZ, SIG_IGN);     // so that a file over its quota is an ordinary error
}

bool write_all(int descriptor, std::string_view text) {
  while (!text.empty()) {
    const ssize_t written = ::write(descriptor, text.data(), text.size());
    if (written < 0 && errno != EINTR) return false;
    if (written > 0) text.remove_prefix(static_cast<std::size_t>(written));
  }
  return true;
}

}  // namespace

OutputFile::OutputFile(const std::filesystem::path& path) : name_(path.string()), slot_(files_opened++) {
  if (slot_ >= unfinished_files.size())
    throw InputError(fmt::format("at most {} files can be written", unfinished_files.size()));
  std::error_code unresolved;
  const std::filesystem::path resolved =
      std::filesystem::weakly_canonical(path, unresolved);  // a link stays a link
  const std::filesystem::path& target = unresolved ? path : resolved;
  target_ = target.string();
  struct stat old {};
  const bool exists = stat(name_.c_str(), &old) == 0;
  if (exists && access(name_.c_str(), W_OK) != 0) fail();
  if (exists && !S_ISREG(old.st_mode)) {
    descriptor_ = open(name_.c_str(), O_WRONLY | O_CLOEXEC);
  } else {
    clean_up_on_signals();
    // Jobs on several machines may share the folder, and then a process number too.
    for (int attempt = 0; descriptor_ < 0 && attempt < 100 && (attempt == 0 || errno == EEXIST); ++attempt) {
      temporary_ =
          (target.parent_path() / fmt::format(".tlsim-{}-{}-{}.part", getpid(), slot_, attempt)).string();
      descriptor_ = open(temporary_.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    }
    if (descriptor_ >= 0) unfinished_files[slot_] = temporary_.c_str();
    if (descriptor_ >= 0 && exists) fchmod(descriptor_, old.st_mode & 0777);
  }
  if (descriptor_ < 0) fail();
}

OutputFile::~OutputFile() {
  if (descriptor_ >= 0) ::close(descriptor_);
  if (unfinished_files[slot_] != nullptr) unlink(temporary_.c_str());
  unfinished_files[slot_] = nullptr;
}

void OutputFile::fail() const {
  throw InputError(fmt::format("cannot write '{}': {}", name_, std::strerror(errno)));
}

void OutputFile::write(std::string_view text) {
  if (!write_all(descriptor_, text)) fail();
}

void OutputFile::commit() {
  if (close(std::exchange(descriptor_, -1)) != 0) fail();
  if (temporary_.empty()) return;
  if (rename(temporary_.c_str(), target_.c_str()) != 0) fail();
  unfinished_files[slot_] = nullptr;
}

void write_standard_output(std::string_view text) {
  if (!write_all(STDOUT_FILENO, text))
    throw InputError(fmt::format("cannot write to standard output: {}", std::strerror(errno)));
}

}  // namespace tlsim
