#include "support/parallel.hpp"

#include <algorithm>
#include <exception>
#include <mutex>
#include <system_error>
#include <thread>
#include <vector>

#ifdef __linux__
#include <pthread.h>
#include <sched.h>
#endif

namespace tlsim {
namespace {

/// Linux often queues a new thread behind its busy parent for milliseconds, which is all of a short sweep.
/// Barring the parent's core for a moment moves it at once.
void move_to_another_core([[maybe_unused]] std::jthread& thread) {
#ifdef __linux__
  cpu_set_t allowed;
  const int here = sched_getcpu();
  if (here < 0 || sched_getaffinity(0, sizeof allowed, &allowed) != 0) return;
  cpu_set_t others = allowed;
  CPU_CLR(static_cast<std::size_t>(here), &others);
  if (pthread_setaffinity_np(thread.native_handle(), sizeof others, &others) == 0)
    pthread_setaffinity_np(thread.native_handle(), sizeof allowed, &allowed);
#endif
}

}  // namespace

void Execution::begin(const char* stage, std::size_t total) const {
  if (progress == nullptr) return;
  progress->done = 0;
  progress->total = total;
  progress->stage = stage;
}

void Execution::advance(std::size_t count) const {
  if (progress != nullptr) progress->done += count;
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
    std::atomic<bool> all_started{false};
    std::vector<std::jthread> others;
    try {
      for (unsigned worker = 1; worker < std::min<std::size_t>(threads, count); ++worker)
        move_to_another_core(others.emplace_back([&, worker] {
          run(worker);
          all_started.wait(false);  // a thread that has ended has no handle to move
        }));
    } catch (const std::system_error&) {
      // The system grants no more threads, so those that started share the work.
    }
    all_started = true;
    all_started.notify_all();
    run(0);
  }
  if (failure) std::rethrow_exception(failure);
}

}  // namespace tlsim
