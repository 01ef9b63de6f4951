// The tuning constants that the QP solvers share. None can make a claim false.
#pragma once

#include <cstddef>

namespace subgrad::tuning {

// What a barrier solve takes, on nearly any program.
inline constexpr double kBarrierSteps = 20;
// Added to every count of rows that follows n, so that tiny problems take few rounds.
inline constexpr std::size_t kSpareRows = 16;
// Of the largest entry in both its row and its column: a smaller one stands for zero.
inline constexpr double kStrayEntry = 1e-14;
// A violation below this share of |z| is the rounding of a product.
inline constexpr double kPivotPrecision = 1e-13;
// Each lengthening costs one digit of the step, and doubles have no more than these to spare.
inline constexpr double kLambdaGrowth = 10;
inline constexpr int kMostLengthenings = 15;
// A near point's nearest rows: with this many, few of the others turn out to be violated.
inline constexpr std::size_t kBarrierRowsPerVariable = 4;
// Modelling tools write bounds beyond this for "none", and they say nothing of the scale.
inline constexpr double kInfiniteBound = 1e15;
// Below the error that a sample of rows has in any case.
inline constexpr double kRough = 3e-3;
// Errors at which a point is worth refining from, at which its face shows, and of rounding alone.
inline constexpr double kUsable = 1e-5;
inline constexpr double kNear = 1e-8;
inline constexpr double kExact = 1e-13;

}  // namespace subgrad::tuning
