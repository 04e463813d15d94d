#include "terminal.hpp"

#include <fmt/core.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstdlib>

namespace tlsim {
namespace {

using Clock = std::chrono::steady_clock;

double seconds_since(Clock::time_point start) {
  return std::chrono::duration<double>(Clock::now() - start).count();
}

std::string duration_text(double seconds) {
  const long whole = std::lround(std::ceil(seconds));
  return whole < 100 ? fmt::format("{} s", whole) : fmt::format("{} min", (whole + 30) / 60);
}

std::string bar_line(const Progress& progress, double seconds_in_stage) {
  constexpr std::size_t cells = 24;
  const std::size_t total = progress.total;
  const double share =
      total > 0 ? std::min(1.0, static_cast<double>(progress.done) / static_cast<double>(total)) : 0;
  if (share == 0) return fmt::format("{} ... {}", progress.stage.load(), duration_text(seconds_in_stage));
  const std::string filled(static_cast<std::size_t>(share * cells), '#');
  return fmt::format("{} [{:<{}}] {:3.0f}%, {} left", progress.stage.load(), filled, cells, 100 * share,
                     duration_text(seconds_in_stage * (1 - share) / share));
}

}  // namespace

std::size_t terminal_width(int descriptor) {
  if (isatty(descriptor) == 0) return 0;
  winsize size{};
  return ioctl(descriptor, TIOCGWINSZ, &size) == 0 && size.ws_col > 0 ? size.ws_col : 80;
}

void print_diagnostic(const Diagnostic& diagnostic) {
  const char* no_colour = std::getenv("NO_COLOR");
  const char* terminal = std::getenv("TERM");
  const bool coloured = isatty(STDERR_FILENO) != 0 && (no_colour == nullptr || *no_colour == '\0') &&
                        (terminal == nullptr || std::string_view(terminal) != "dumb");
  std::fputs(diagnostic.rendered(coloured).c_str(), stderr);
}

ExitStatus reporting_errors(const std::function<ExitStatus()>& work) {
  try {
    return work();
  } catch (const DiagnosticError& error) {
    std::ranges::for_each(error.diagnostics(), print_diagnostic);
    return ExitStatus::bad_input;
  } catch (const InputError& error) {
    print_diagnostic({Severity::error, error.what()});
    return ExitStatus::bad_input;
  } catch (const std::bad_alloc&) {
    print_diagnostic({Severity::error, "out of memory"});
  } catch (const std::exception& error) {
    print_diagnostic({Severity::error, error.what()});
  }
  return ExitStatus::untrusted;
}

ProgressBar::ProgressBar(bool wanted) {
  if (wanted && terminal_width(STDERR_FILENO) > 0) thread_ = std::thread([this] { keep_drawing(); });
}

ProgressBar::~ProgressBar() {
  if (!thread_.joinable()) return;
  {
    const std::scoped_lock lock(mutex_);
    finished_ = true;
  }
  finished_changed_.notify_one();
  thread_.join();
}

void ProgressBar::keep_drawing() {
  const Clock::time_point start = Clock::now();
  Clock::time_point stage_start = start;
  const char* stage = progress_.stage;
  std::size_t done = 0;
  std::size_t drawn = 0;
  std::unique_lock lock(mutex_);
  while (!finished_changed_.wait_for(lock, std::chrono::milliseconds(100), [&] { return finished_; })) {
    if (progress_.stage != stage || progress_.done < done) stage_start = Clock::now();
    stage = progress_.stage;
    done = progress_.done;
    if (seconds_since(start) < 1) continue;
    const std::string line = bar_line(progress_, seconds_since(stage_start))
                                 .substr(0, std::max<std::size_t>(2, terminal_width(STDERR_FILENO)) - 1);
    drawn = std::max(drawn, line.size());
    std::fputs(fmt::format("\r{:<{}}", line, drawn).c_str(), stderr);
  }
  if (drawn > 0) std::fputs(fmt::format("\r{:<{}}\r", "", drawn).c_str(), stderr);
}

}  // namespace tlsim
