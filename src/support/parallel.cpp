#include "support/parallel.hpp"

#include <algorithm>
#include <condition_variable>
#include <exception>
#include <mutex>
#include <system_error>
#include <thread>
#include <vector>

#ifdef __linux__
#include <sched.h>
#endif

#include "tlsim/error.hpp"

namespace tlsim {

void Execution::begin(const char* stage, std::size_t total) const {
  advance(0);
  if (progress == nullptr || !reports) return;
  progress->done = 0;
  progress->total = total;
  progress->stage = stage;
}

void Execution::advance(std::size_t count) const {
  if (progress == nullptr) return;
  if (progress->cancelled) throw Cancelled();
  if (reports) progress->done += count;
}

unsigned available_cores() {
#ifdef __linux__
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof allowed, &allowed) == 0) return static_cast<unsigned>(CPU_COUNT(&allowed));
#endif
  return std::max(1U, std::thread::hardware_concurrency());
}

void parallel_for(std::size_t count, unsigned threads,
                  const std::function<void(std::size_t, unsigned)>& work) {
  std::atomic<std::size_t> next{0};
  std::mutex failure_mutex;
  std::exception_ptr failure;
  std::size_t failed_item = count;
  const auto run = [&](unsigned worker) {
    for (std::size_t item = next++; item < count; item = next++) {
      try {
        work(item, worker);
      } catch (...) {
        next = count;
        const std::scoped_lock lock(failure_mutex);
        if (item < failed_item) {
          failed_item = item;
          failure = std::current_exception();
        }
      }
    }
  };
  {
    std::mutex start_mutex;
    std::condition_variable one_started;
    std::size_t started = 0;
    std::vector<std::jthread> others;
    try {
      for (unsigned worker = 1; worker < std::min<std::size_t>(threads, count); ++worker)
        others.emplace_back([&, worker] {
          {
            const std::scoped_lock lock(start_mutex);
            ++started;
          }
          one_started.notify_one();
          run(worker);
        });
    } catch (const std::system_error&) {
      // The system grants no more threads, so those that started share the work.
    }
    // Linux often queues a new thread behind its busy parent for milliseconds, which is all of a short sweep.
    // A parent that waits for it is woken on an idle core.
    std::unique_lock lock(start_mutex);
    one_started.wait(lock, [&] { return started == others.size(); });
    lock.unlock();
    run(0);
  }
  if (failure) std::rethrow_exception(failure);
}

}  // namespace tlsim
