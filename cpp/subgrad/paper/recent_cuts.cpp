#include "subgrad/paper/recent_cuts.hpp"

#include <bit>

#include "subgrad/rows/working_set.hpp"

namespace subgrad {
namespace {

// Two cuts that collide only lose one of them.
size_t hash_of(Row row, const RowInfo& cut) {
  auto hash = static_cast<std::uint64_t>(31 * cut.member + cut.owner);
  for (const double entry : row.values)
    hash = std::rotl(hash, 23) * 0x9E3779B97F4A7C15ULL + std::bit_cast<std::uint64_t>(entry);
  return hash;
}

}  // namespace

// A few times the n + 1 cuts that a certificate needs.
RecentCuts::RecentCuts(size_t variables) : capacity_(4 * variables + 50) {}

// The same slope from a nearer point has less rounding in its limit.
void RecentCuts::add(Row row, const RowInfo& cut) {
  const auto [found, is_new] = places_.try_emplace(hash_of(row, cut), cuts_.size());
  const size_t place = found->second;
  if (is_new) {
    cuts_.add(row, cut);
    last_used_.push_back(0);
  } else if (cut.upper < cuts_.info[place].upper && !row.columns &&
             std::ranges::equal(row.values, cuts_.rows[place].values)) {
    cuts_.info[place] = cut;
  }
  last_used_[place] = ++clock_;
  if (cuts_.size() == 2 * capacity_) drop_oldest();
}

void RecentCuts::drop_oldest() {
  Vector ages = last_used_;
  for (double& age : ages) age = clock_ - age;
  const std::vector<bool> wanted = rows_to_hold(ages, capacity_);
  cuts_.keep(wanted);
  keep_items(last_used_, wanted);
  places_.clear();
  for (size_t i = 0; i < cuts_.size(); ++i) places_[hash_of(cuts_.rows[i], cuts_.info[i])] = i;
}

}  // namespace subgrad
