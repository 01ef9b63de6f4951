// The tuning constants that the parts of the bundle method share. None can make a claim false.
#pragma once

#include <cstdint>

namespace subgrad::tuning {

// Of the wanted gap: an empty level set at this target ends the run, with room for rounding.
inline constexpr double kLeastTarget = 0.7;
// The step size grows fast and shrinks slowly, since a long step at least brings a useful cut.
inline constexpr double kLeastStepGrowth = 2;
inline constexpr double kMostStepGrowth = 10;
inline constexpr double kStepShrinkage = 0.85;
// A few null steps are usual at a kink. This share of a step that was too long is short enough.
inline constexpr int kFirstProbe = 4;
inline constexpr double kProbeShare = 1.0 / 64;
// Of the wanted gap: below this, only feasibility is left to gain.
inline constexpr double kClosedGap = 0.01;
// For the multipliers' sake the gap is closed this much further, if it takes few more steps.
inline constexpr double kPolishedGap = 1e-3;
constexpr std::int64_t polish_until(std::int64_t steps) { return steps + 15 + steps / 4; }

}  // namespace subgrad::tuning
