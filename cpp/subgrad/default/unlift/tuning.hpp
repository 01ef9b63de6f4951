// The tuning constants of undoing a lifting. None of them can make a claim false.
#pragma once

#include "subgrad/default/tuning.hpp"

namespace subgrad::tuning {

// The fewest variables that it pays to eliminate, where this many are kept.
constexpr std::size_t least_lifted(std::size_t kept) {
  return std::max(kLeastLifted, kLiftedPerKept * kept);
}

// So many of a row's entries are seldom all far below its usual size.
inline constexpr std::size_t kEntriesForUnits = 4;

// Of `tol`: a search's answer has the errors of the solves on both sides, and its own.
inline constexpr double kTrialTolerance = 0.25;
// Each trial at least halves the gap, or the next does. Five to eight are usual.
inline constexpr int kMostTrials = 40;

}  // namespace subgrad::tuning
