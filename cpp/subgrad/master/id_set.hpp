// A set of cuts' ids in one array. A node for each id would cost more than a short row does.
#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <utility>
#include <vector>

namespace subgrad {

// Ids are not negative.
class IdSet {
 public:
  // Returns whether the id is new.
  bool insert(std::int64_t id) {
    if (2 * taken_ >= slots_.size()) rebuild();
    std::int64_t& slot = slot_of(id);
    if (slot == id) return false;
    slot = id;
    ++taken_;
    return true;
  }

  // The id must be in the set.
  void erase(std::int64_t id) { slot_of(id) = kErased; }

 private:
  static constexpr std::int64_t kEmpty = -1;
  static constexpr std::int64_t kErased = -2;  // a search goes on beyond it

  // The id's own slot, or else the empty one at which the search for it ends.
  std::int64_t& slot_of(std::int64_t id) {
    constexpr std::uint64_t kGoldenRatio = 0x9E3779B97F4A7C15ULL;  // spreads a run of ids evenly
    const std::uint64_t last = slots_.size() - 1;
    std::uint64_t place = (static_cast<std::uint64_t>(id) * kGoldenRatio) >>
                          static_cast<unsigned>(std::countl_zero(last));
    while (slots_[place] != id && slots_[place] != kEmpty) place = (place + 1) & last;
    return slots_[place];
  }

  // Leaves at most a quarter of the slots taken.
  void rebuild() {
    constexpr std::size_t kLeastSlots = 256;  // enough for a small problem
    std::vector<std::int64_t> ids = std::move(slots_);
    std::erase_if(ids, [](std::int64_t slot) { return slot < 0; });
    slots_.assign(std::bit_ceil(std::max(kLeastSlots, 4 * ids.size())), kEmpty);
    for (const std::int64_t id : ids) slot_of(id) = id;
    taken_ = ids.size();
  }

  std::vector<std::int64_t> slots_;
  std::size_t taken_ = 0;  // by ids, and by those erased since the last rebuild
};

}  // namespace subgrad
