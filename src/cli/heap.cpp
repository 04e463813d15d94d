#include "heap.hpp"

#include <cstdint>

#ifdef __GLIBC__
#include <malloc.h>
#include <sys/mman.h>
#endif

namespace tlsim {

HugePageHeap::HugePageHeap() {
#ifdef __GLIBC__
  constexpr int reserve = 1 << 29;  // bytes of addresses; memory follows as it is used
  constexpr std::uintptr_t huge_page = 1 << 21;
  if (mallopt(M_TOP_PAD, reserve) == 0) return;
  mallopt(M_MMAP_MAX, 0);
  mallopt(M_TRIM_THRESHOLD, 2 * reserve);
  // A block that is larger than the free heap makes it grow by the reserve, which so lies behind the block.
  small_pages_ = std::make_unique_for_overwrite<char[]>(huge_page);
  const std::uintptr_t to_boundary =
      huge_page - reinterpret_cast<std::uintptr_t>(small_pages_.get()) % huge_page;
  madvise(small_pages_.get() + to_boundary, reserve, MADV_HUGEPAGE);
  mallopt(M_TOP_PAD, 1 << 20);
#endif
}

}  // namespace tlsim
