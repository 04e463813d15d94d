#pragma once

#include <atomic>
#include <cstddef>
#include <functional>

namespace tlsim {

/// How far the current stage of the work has come. Workers write it, and a display may read it.
struct Progress {
  std::atomic<const char*> stage{""};
  std::atomic<std::size_t> done{0};
  std::atomic<std::size_t> total{0};  ///< zero while it is unknown
};

/// The resources of a computation. No result depends on them.
struct Execution {
  unsigned threads = 1;
  Progress* progress = nullptr;

  void begin(const char* stage, std::size_t total) const;
  void advance(std::size_t count = 1) const;
  Execution silent() const { return {threads, nullptr}; }
};

/// The cores that this process may use, which under a scheduler are fewer than the machine's.
unsigned available_cores();

/// Calls work(item, worker) for each item below count, with worker below threads. If calls throw, the
/// exception of the first such item is thrown again.
void parallel_for(std::size_t count, unsigned threads,
                  const std::function<void(std::size_t, unsigned)>& work);

}  // namespace tlsim
