#include "heap.hpp"

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <new>

#ifdef __GLIBC__
#include <malloc.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>
#endif

namespace tlsim {

HugePageHeap::HugePageHeap() {
#ifdef __GLIBC__
  // The reserve is of addresses, and memory follows as it is used. It stays well within what the system
  // grants.
  rlimit addresses{};
  getrlimit(RLIMIT_AS, &addresses);
  const auto memory = static_cast<rlim_t>(sysconf(_SC_PHYS_PAGES)) * static_cast<rlim_t>(getpagesize());
  const auto reserve = static_cast<std::size_t>(std::min(memory / 2, addresses.rlim_cur / 4));
  constexpr std::uintptr_t huge_page = 1 << 21;
  // With a pad as large as the heap of another thread, those too are kept when they are empty.
  if (mallopt(M_TOP_PAD, 64 << 20) == 0) return;
  mallopt(M_MMAP_MAX, 0);
  mallopt(M_TRIM_THRESHOLD, -1);
  // A block that is freed untouched leaves the heap that much larger.
  small_pages_ = std::make_unique_for_overwrite<char[]>(huge_page);
  const std::unique_ptr<char[]> block(new (std::nothrow) char[reserve]);
  if (block)
    madvise(block.get() - reinterpret_cast<std::uintptr_t>(block.get()) % huge_page, reserve, MADV_HUGEPAGE);
#endif
}

}  // namespace tlsim

#ifdef __GLIBC__
// glibc's own aligned blocks leave holes that are just too small for the next block of the same size, so that
// the heap keeps growing. These are cut from a plain block, whose address lies just before them.
void* operator new(std::size_t size, std::align_val_t wanted) {
  const std::size_t alignment = std::max(static_cast<std::size_t>(wanted), alignof(std::max_align_t));
  if (size > PTRDIFF_MAX) throw std::bad_alloc();
  auto* const block = static_cast<char*>(operator new(size + alignment));
  char* const aligned = block + alignment - reinterpret_cast<std::uintptr_t>(block) % alignment;
  std::memcpy(aligned - sizeof block, static_cast<const void*>(&block), sizeof block);
  return aligned;
}

void operator delete(void* aligned, std::align_val_t /*alignment*/) noexcept {
  if (aligned != nullptr) operator delete(static_cast<void**>(aligned)[-1]);
}

void operator delete(void* aligned, std::size_t /*size*/, std::align_val_t alignment) noexcept {
  operator delete(aligned, alignment);
}
#endif
