// The tuning constants that the parts of the interior-point method share. None can make a claim
// false.
#pragma once

#include <cstddef>

namespace subgrad::tuning {

// A row this short has few enough pairs of entries to keep a place for each.
inline constexpr std::size_t kLongestEarlyRow = 12;
// The factors' regularisation: the least that survives rounding, and the most that refinement
// can take out again.
inline constexpr double kLeastRegularization = 1e-12;
inline constexpr double kMostRegularization = 1e-4;
// The start is only a guess, and the finish repeats its solves.
inline constexpr double kStartAccuracy = 1e-6;
inline constexpr double kFinishAccuracy = 1e-2;
inline constexpr int kMostFinishRounds = 8;

}  // namespace subgrad::tuning
