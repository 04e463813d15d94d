#include "cli/memory.hpp"

#include <cstdint>
#include <cstdlib>

#ifdef __GLIBC__
#include <malloc.h>
#include <sys/mman.h>
#include <unistd.h>
#endif

namespace tlsim {

void prefer_huge_pages() {
#if defined(__GLIBC__) && defined(MADV_HUGEPAGE)
  // This takes addresses only. Memory follows as it is used.
  constexpr int heap_step = 1 << 29;
  constexpr std::uintptr_t huge_page = 1 << 21;
  if (mallopt(M_TOP_PAD, heap_step) == 0) return;
  mallopt(M_MMAP_MAX, 0);
  char* const old_end = static_cast<char*>(sbrk(0));
  void* volatile more_than_is_left = std::malloc(1 << 18);
  std::free(more_than_is_left);
  char* const first = old_end + (huge_page - reinterpret_cast<std::uintptr_t>(old_end) % huge_page);
  if (char* const end = static_cast<char*>(sbrk(0)); end > first)
    madvise(first, static_cast<std::size_t>(end - first), MADV_HUGEPAGE);
  mallopt(M_TOP_PAD, 1 << 20);
  mallopt(M_TRIM_THRESHOLD, 2 * heap_step);
#endif
}

}  // namespace tlsim
