// Questions and hints to the system about memory.
#pragma once

#include <algorithm>
#include <cstddef>
#include <iterator>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#if __has_include(<unistd.h>) && __has_include(<sys/mman.h>)
#include <sys/mman.h>
#include <unistd.h>
#endif

namespace subgrad {

// In bytes.
double physical_memory();

// Whether this many bytes leave half of the machine's memory to the caller's data. Linux grants
// memory that it does not have and kills the process later, so large needs ask first.
inline bool fits_in_memory(double bytes) {
  static const double memory = physical_memory();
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

// Leaves room for two more such batches: untouched pages cost nothing, and copying does.
template <class Item>
void reserve_batch(std::vector<Item>& items, std::size_t count) {
  if (items.size() + count <= items.capacity()) return;
  std::vector<Item> larger;
  larger.reserve(2 * items.size() + 3 * count);
  prefer_huge_pages(larger.data(), larger.capacity() * sizeof(Item));
  larger.assign(std::make_move_iterator(items.begin()), std::make_move_iterator(items.end()));
  items = std::move(larger);
}

// The work on this many rows covers the time of a read from memory.
inline constexpr std::size_t kRowsAhead = 4;

// Starts to load the items into the cache.
template <class Item>
void prefetch([[maybe_unused]] std::span<const Item> items) {
#ifdef __GNUC__
  constexpr std::size_t kLine = 64;
  constexpr std::size_t kMostBytes = 1024;  // the processor follows a longer row by itself
  const auto bytes = std::as_bytes(items).first(std::min(items.size_bytes(), kMostBytes));
  for (std::size_t k = 0; k < bytes.size(); k += kLine) __builtin_prefetch(&bytes[k]);
  if (!bytes.empty()) __builtin_prefetch(&bytes.back());
  asm volatile("");  // or GCC takes the call to have no effect, and drops it
#endif
}

}  // namespace subgrad
