#pragma once

#include <condition_variable>
#include <mutex>
#include <thread>

#include "options.hpp"

namespace tlsim {

/// To standard error, in colour on a terminal unless NO_COLOR is set.
void print_diagnostic(const Diagnostic& diagnostic);

/// What the work returns, or the status for what it throws, which is then printed.
ExitStatus reporting_errors(const std::function<ExitStatus()>& work);

/// Zero if the descriptor is no terminal.
std::size_t terminal_width(int descriptor);

/// While it lives, shows the progress of work that has run for a second, if standard error is a terminal.
class ProgressBar {
 public:
  explicit ProgressBar(bool wanted);
  ~ProgressBar();

  /// Null if nothing will be shown.
  Progress* progress() { return thread_.joinable() ? &progress_ : nullptr; }

 private:
  void keep_drawing();

  Progress progress_;
  std::mutex mutex_;
  std::condition_variable finished_changed_;
  bool finished_ = false;
  std::thread thread_;
};

}  // namespace tlsim
