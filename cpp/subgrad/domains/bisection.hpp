#pragma once

#include <cmath>

namespace subgrad {

// The least number in [low, high], to a relative accuracy or else to rounding, at which `holds` is
// true. It must be true at `high`, and stay true from where it first is.
template <class Predicate>
double bisect(double low, double high, const Predicate& holds, double accuracy = 0) {
  constexpr int kMostHalvings = 200;  // only a guard, for an answer at or near zero
  for (int i = 0; i < kMostHalvings; ++i) {
    const double middle = std::lerp(low, high, 0.5);
    if (high - low <= accuracy * std::abs(high) || middle <= low || middle >= high) break;
    (holds(middle) ? high : low) = middle;
  }
  return high;
}

}  // namespace subgrad
