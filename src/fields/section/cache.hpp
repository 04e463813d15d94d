#pragma once

#include <cstddef>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <utility>

#include "fields/section/coplanar.hpp"

namespace tlsim::coplanar {

/// Remembers the geometries most recently asked for. Thread-safe.
class Cache {
 public:
  using Solver = std::function<CoplanarConstants(const CoplanarGeometry&)>;

  /// The capacity is in bytes, roughly.
  Cache(Solver solver, std::size_t capacity) : solver_(std::move(solver)), capacity_(capacity) {}

  /// Threads that ask for one geometry wait for one solution, and others run side by side. The geometry must
  /// hold no NaN, which has no place in an order.
  CoplanarConstants constants(const CoplanarGeometry& geometry) {
    const std::shared_ptr<Entry> entry = entry_for(geometry);
    const std::scoped_lock lock(entry->solving);
    if (!entry->constants) entry->constants = solver_(geometry);
    return *entry->constants;
  }

 private:
  struct Entry {
    std::mutex solving;
    std::optional<CoplanarConstants> constants;
  };
  using Generation = std::map<CoplanarGeometry, std::shared_ptr<Entry>>;

  std::shared_ptr<Entry> entry_for(const CoplanarGeometry& geometry) {
    const std::scoped_lock lock(mutex_);
    if (const auto found = young_.find(geometry); found != young_.end()) return found->second;

    const auto survivor = old_.find(geometry);
    auto entry = survivor != old_.end() ? survivor->second : std::make_shared<Entry>();
    if (young_bytes_ >= capacity_ / 2) {
      old_ = std::exchange(young_, {});
      young_bytes_ = 0;
    }
    young_.emplace(geometry, entry);
    // The matrices, and an allowance for the key, the tree and the allocator.
    const std::size_t strips = geometry.widths.size() / 2;
    const std::size_t matrices = geometry.resistivity                        ? 60
                                 : geometry.ma || geometry.ms || geometry.sa ? 6
                                                                             : 3;
    young_bytes_ += matrices * strips * strips * sizeof(double) + 1024;
    return entry;
  }

  Solver solver_;
  std::size_t capacity_;
  std::mutex mutex_;
  Generation young_;  ///< becomes the old one when it fills half the capacity
  Generation old_;
  std::size_t young_bytes_ = 0;
};

}  // namespace tlsim::coplanar
