// How far a run with constraints goes on once it is within the tolerance. Multipliers are only as
// accurate as the square root of the gap, so that is closed further, for a limited number of steps.
// A far origin inflates a constraint's tolerance, so the violation is then taken down for as long
// as it falls fast, which it does under Newton steps.
#pragma once

#include "subgrad/bundle/tuning.hpp"
#include "subgrad/kernels/vector.hpp"

namespace subgrad {

// Where several constraints meet, a step onto one may leave another, until each has its cut.
inline constexpr std::int64_t kStepsToHalveViolation = 4;

class Polish {
 public:
  enum class Next : std::uint8_t { kCloseGap, kSeekFeasibility, kEnd };

  explicit Polish(std::int64_t step) : last_step_(tuning::polish_until(step)) {}

  // `violation` is zero if it is negligible.
  Next next(std::int64_t step, bool gap_is_closed, double violation) {
    const bool has_steps = step < last_step_;
    if (!gap_is_closed && has_steps) return Next::kCloseGap;
    if (violation == 0) return Next::kEnd;
    if (violation < halved_violation_ / 2) {
      halved_violation_ = violation;
      halved_at_ = step;
    }
    const bool falls_fast = step < halved_at_ + kStepsToHalveViolation;
    return has_steps || falls_fast ? Next::kSeekFeasibility : Next::kEnd;
  }

 private:
  std::int64_t last_step_;
  double halved_violation_ = kInfinity;
  std::int64_t halved_at_ = 0;
};

}  // namespace subgrad
