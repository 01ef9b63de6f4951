// The tuning constants of undoing a lifting. None of them can make a claim false.
#pragma once

#include <algorithm>
#include <cstddef>

#include "subgrad/default/tuning.hpp"

namespace subgrad::tuning {

// Undoing a lifting pays if it leaves a third of the variables or less, and the problem is not
// tiny.
inline constexpr std::size_t kLiftedPerKept = 2;
inline constexpr std::size_t kLeastLifted = 50;
// Each kind of prices is a loss with samples of its own.
inline constexpr std::size_t kMostPriceGroups = 4;

// The fewest variables that it pays to eliminate, where this many are kept.
constexpr std::size_t least_lifted(std::size_t kept) {
  return std::max(kLeastLifted, kLiftedPerKept * kept);
}

// Dense rows are faster from a third full, and half of the rows may be short ones, as for Huber.
inline constexpr double kDenseShare = 1.0 / 6;
// So many of a row's entries are seldom all far below its usual size.
inline constexpr std::size_t kEntriesForUnits = 4;

// Of `tol`: a search's answer has the errors of the solves on both sides, and its own.
inline constexpr double kTrialTolerance = 0.25;
// Of that: with a smaller gap, what the verdict still lacks is not for more trials to give.
inline constexpr double kClosedFrontier = 0.01;
// Only a guard: three levels are usual, or six prices.
inline constexpr int kMostTrials = 40;

}  // namespace subgrad::tuning
