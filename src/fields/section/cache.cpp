#include "fields/section/cache.hpp"

#include <utility>

namespace tlsim::coplanar {
namespace {

/// Three matrices, and an allowance for the key, the tree and the allocator.
std::size_t bytes_to_store(const CoplanarGeometry& geometry) {
  const std::size_t strips = geometry.widths.size() / 2;
  return 3 * strips * strips * sizeof(double) + 1024;
}

}  // namespace

CoplanarConstants Cache::constants(const CoplanarGeometry& geometry) {
  const std::shared_ptr<Entry> entry = entry_for(geometry);
  const std::scoped_lock lock(entry->solving);
  if (!entry->constants) entry->constants = solver_(geometry);
  return *entry->constants;
}

std::shared_ptr<Cache::Entry> Cache::entry_for(const CoplanarGeometry& geometry) {
  const std::scoped_lock lock(mutex_);
  if (const auto found = young_.find(geometry); found != young_.end()) return found->second;

  const auto survivor = old_.find(geometry);
  auto entry = survivor != old_.end() ? survivor->second : std::make_shared<Entry>();
  if (young_bytes_ >= capacity_ / 2) {
    old_ = std::exchange(young_, {});
    young_bytes_ = 0;
  }
  young_.emplace(geometry, entry);
  young_bytes_ += bytes_to_store(geometry);
  return entry;
}

}  // namespace tlsim::coplanar
