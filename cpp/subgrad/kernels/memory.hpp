// What large allocations ask of the system.
#pragma once

#include <cstddef>
#include <memory>

#if __has_include(<unistd.h>) && __has_include(<sys/mman.h>)
#include <sys/mman.h>
#include <unistd.h>
#endif

namespace subgrad {

// Whether this many bytes leave half of the machine's memory to the caller's data. Linux grants
// memory that it does not have and kills the process later, so large needs ask first.
inline bool fits_in_memory(double bytes) {
#ifdef _SC_PHYS_PAGES
  static const double memory =
      static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGE_SIZE));
#else
  constexpr double memory = 8e9;  // a small machine, where the system does not say
#endif
  return bytes <= memory / 2;
}

// Filling fresh memory takes less time than the faults of its small pages. It is only advice.
inline void prefer_huge_pages([[maybe_unused]] void* begin, [[maybe_unused]] std::size_t bytes) {
#ifdef MADV_HUGEPAGE
  constexpr std::size_t kHugePage = std::size_t{1} << 21U;
  if (bytes >= 2 * kHugePage && std::align(kHugePage, kHugePage, begin, bytes))
    madvise(begin, bytes / kHugePage * kHugePage, MADV_HUGEPAGE);
#endif
}

}  // namespace subgrad
