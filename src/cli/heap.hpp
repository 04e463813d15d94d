#pragma once

#include <memory>

namespace tlsim {

/// While it lives, new memory comes in huge pages, and none is handed back. Otherwise page faults take up to
/// half of a short run. This is the program's choice: the library leaves its host's allocator alone.
class HugePageHeap {
 public:
  HugePageHeap();

 private:
  std::unique_ptr<char[]> small_pages_;  // the heap before its first huge page, held so that it stays unused
};

}  // namespace tlsim
