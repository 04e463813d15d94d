#pragma once

#include <cstddef>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <optional>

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
  CoplanarConstants constants(const CoplanarGeometry& geometry);

 private:
  struct Entry {
    std::mutex solving;
    std::optional<CoplanarConstants> constants;
  };
  using Generation = std::map<CoplanarGeometry, std::shared_ptr<Entry>>;

  std::shared_ptr<Entry> entry_for(const CoplanarGeometry& geometry);

  Solver solver_;
  std::size_t capacity_;
  std::mutex mutex_;
  Generation young_;  ///< becomes the old one when it fills half the capacity
  Generation old_;
  std::size_t young_bytes_ = 0;
};

}  // namespace tlsim::coplanar
