// A set of cuts' keys in one array. A node for each key would cost more than a short row does.
#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <utility>
#include <vector>

namespace subgrad {

// Keys are not negative.
class IdSet {
 public:
  // Returns whether the key is new.
  bool insert(std::int64_t key) {
    if (2 * taken_ >= slots_.size()) rebuild();
    std::int64_t& slot = slot_of(key);
    if (slot == key) return false;
    slot = key;
    ++taken_;
    return true;
  }

  // The key must be in the set.
  void erase(std::int64_t key) { slot_of(key) = kErased; }

 private:
  static constexpr std::int64_t kEmpty = -1;
  static constexpr std::int64_t kErased = -2;  // a search goes on beyond it

  // The key's own slot, or else the empty one at which the search for it ends.
  std::int64_t& slot_of(std::int64_t key) {
    constexpr std::uint64_t kGoldenRatio = 0x9E3779B97F4A7C15ULL;  // spreads a run of keys evenly
    const std::uint64_t last = slots_.size() - 1;
    std::uint64_t place = (static_cast<std::uint64_t>(key) * kGoldenRatio) >>
                          static_cast<unsigned>(std::countl_zero(last));
    while (slots_[place] != key && slots_[place] != kEmpty) place = (place + 1) & last;
    return slots_[place];
  }

  // Leaves at most a quarter of the slots taken.
  void rebuild() {
    constexpr std::size_t kLeastSlots = 256;  // enough for a small problem
    std::vector<std::int64_t> keys = std::move(slots_);
    std::erase_if(keys, [](std::int64_t slot) { return slot < 0; });
    slots_.assign(std::bit_ceil(std::max(kLeastSlots, 4 * keys.size())), kEmpty);
    for (const std::int64_t key : keys) slot_of(key) = key;
    taken_ = keys.size();
  }

  std::vector<std::int64_t> slots_;
  std::size_t taken_ = 0;  // by keys, and by those erased since the last rebuild
};

}  // namespace subgrad
