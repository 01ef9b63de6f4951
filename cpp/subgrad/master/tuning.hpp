// The tuning constants that the master problem and the drivers share. None can make a claim false.
#pragma once

#include <cstddef>
#include <cstdint>

namespace subgrad::tuning {

// Only a guard: a run that gains nothing ends long before.
inline constexpr std::int64_t kMostIterations = 1'000'000;
// Enough rows to bound a problem in n variables, as a rule.
constexpr std::size_t least_sample(std::size_t n) { return 10 * n + 200; }
// Slower growth makes more rounds, and faster growth more near rows in each.
inline constexpr double kLossGrowth = 8;
// Enough for a median that is right to within a small factor.
inline constexpr std::size_t kSampleRows = 64;
// Whitening costs n^2 a row, which beyond this is more than the interior-point method loses without
// it.
inline constexpr std::size_t kMostWhitenedVariables = 1000;
}  // namespace subgrad::tuning
