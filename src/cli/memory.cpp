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
  void* volatile probe = std::malloc(1 << 18);  // more than is left, so the heap grows
  const auto start = reinterpret_cast<std::uintptr_t>(probe);
  std::free(probe);
  char* const end = static_cast<char*>(sbrk(0));
  const std::uintptr_t to_boundary = huge_page - start % huge_page;
  const std::uintptr_t length = reinterpret_cast<std::uintptr_t>(end) - start - to_boundary;
  if (length < 2 * std::uintptr_t{heap_step} && madvise(end - length, length, MADV_HUGEPAGE) == 0) {
    // The small pages before the boundary are set aside unused, so that a small run takes just one fault.
    [[maybe_unused]] static void* volatile set_aside = std::malloc(to_boundary);
  }
  mallopt(M_TOP_PAD, 1 << 20);
  mallopt(M_TRIM_THRESHOLD, 2 * heap_step);
#endif
}

}  // namespace tlsim
