// The tuning constants of presolve. None of them can make a claim false.
#pragma once

#include <algorithm>
#include <cstddef>

#include "subgrad/master/tuning.hpp"

namespace subgrad::tuning {

// Presolve pays if it leaves a third of the variables or less, and the problem is not tiny.
inline constexpr std::size_t kLiftedPerKept = 2;
inline constexpr std::size_t kLeastLifted = 50;
// Each kind of dual bounds becomes a loss with samples of its own, so many kinds are slow.
inline constexpr std::size_t kMostLossGroups = 4;

// The fewest variables that it pays to eliminate, where this many are kept.
constexpr std::size_t least_lifted(std::size_t kept) {
  return std::max(kLeastLifted, kLiftedPerKept * kept);
}

// Dense rows are faster from a third full, and half of the rows may be short ones, as for Huber.
inline constexpr double kDenseShare = 1.0 / 6;
// The entries of each row that the scales are chosen from. So many are seldom all unusually small.
inline constexpr std::size_t kEntriesForScaling = 4;

// The share of `tol` for each solve of a cap's search, whose answer has the errors of two solves
// and its own.
inline constexpr double kTrialTolerance = 0.25;
// The search ends once its gap is this share of that tolerance: more trials would not help.
inline constexpr double kClosedFrontier = 0.01;
// Only a guard: three levels are usual, or six prices.
inline constexpr int kMostTrials = 40;

}  // namespace subgrad::tuning
