#pragma once

#include <algorithm>
#include <list>
#include <memory>
#include <mutex>

namespace tlsim {

/// Keeps the results that were used last. Of several threads that ask for one key, only the first solves.
template <class Key, class Result>
class Cache {
 public:
  template <class Solve>
  std::shared_ptr<const Result> get(const Key& key, Solve solve) {
    const std::shared_ptr<Slot> slot = slot_for(key);
    const std::scoped_lock lock(slot->mutex);
    if (!slot->result) slot->result = std::make_shared<const Result>(solve());
    return slot->result;
  }

 private:
  static constexpr std::size_t capacity = 128;

  struct Slot {
    std::mutex mutex;
    std::shared_ptr<const Result> result;
  };

  std::shared_ptr<Slot> slot_for(const Key& key) {
    const std::scoped_lock lock(mutex_);
    const auto found = std::ranges::find_if(slots_, [&](const auto& entry) { return entry.first == key; });
    if (found == slots_.end())
      slots_.emplace_front(key, std::make_shared<Slot>());
    else
      slots_.splice(slots_.begin(), slots_, found);
    if (slots_.size() > capacity) slots_.pop_back();
    return slots_.front().second;
  }

  std::mutex mutex_;
  std::list<std::pair<Key, std::shared_ptr<Slot>>> slots_;
};

}  // namespace tlsim
