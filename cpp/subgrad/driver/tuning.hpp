// The tuning constants that the two drivers share. None can make a claim false.
#pragma once

#include <algorithm>
#include <cstddef>

namespace subgrad::tuning {

// Of a row's terms: above the precision of a projection, and below what a bound may lose.
inline constexpr double kRoundingMargin = 2e-13;

// Of a norm's weight: a subgradient this far inside its ball is not there by a solver's error.
inline constexpr double kInnerSlope = 2e-4;

// Of the tolerance: rows are never relaxed by all of it.
inline constexpr double kMostRelaxation = 0.99;
// One step can use no more than n + 1 new cuts, and each costs an oracle call.
constexpr std::size_t members_per_step(std::size_t n) { return std::min<std::size_t>(n + 8, 64); }
// Cuts need about n^2 passes over a norm's rows, so up to here the cone itself is cheaper.
constexpr bool may_describe(std::size_t rows, std::size_t entries, std::size_t n) {
  return rows <= 2000 + 10 * n * n && entries <= std::size_t{1} << 25U;
}

}  // namespace subgrad::tuning
