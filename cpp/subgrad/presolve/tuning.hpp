// The tuning constants that the parts of presolve share. None can make a claim false.
#pragma once

#include <algorithm>
#include <cstddef>

namespace subgrad::tuning {

// Presolve pays if it leaves a third of the variables or less, and the problem is not tiny.
inline constexpr std::size_t kLiftedPerKept = 2;
inline constexpr std::size_t kLeastLifted = 50;
// The fewest variables that it pays to eliminate, where this many are kept.
constexpr std::size_t least_lifted(std::size_t kept) {
  return std::max(kLeastLifted, kLiftedPerKept * kept);
}

}  // namespace subgrad::tuning
