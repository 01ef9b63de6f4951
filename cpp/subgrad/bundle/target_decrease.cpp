#include "subgrad/bundle/target_decrease.hpp"

#include "subgrad/master/tuning.hpp"

namespace subgrad {

double TargetDecrease::choose(double gap, double wanted_gap) {
  least_ = std::min(gap / 2, tuning::kLeastTarget * wanted_gap);
  const double most = (std::isinf(step_size_) ? 0.5 : tuning::kMostTarget) * gap;
  target_ = std::max(std::min(target_, most), least_);
  return target_;
}

// |x - center|^2 = t^2 |g|^2 <= t v
double TargetDecrease::radius() const { return 2 * std::sqrt(step_size_ * target_); }

double TargetDecrease::fair_share(double step_size) const {
  return step_size > tuning::kStepSizeSlack * step_size_ ? step_size_ / step_size : 1;
}

void TargetDecrease::reduce() { target_ *= tuning::kTargetReduction; }

// v = t |g|^2 + e, where e is the linearisation error of the mean cut. Only the first part falls
// with t, and among many kinks it is small.
void TargetDecrease::reduce_to_fair(double step_size, double length) {
  const double excess = (step_size - step_size_) * square(length / step_size);
  target_ = clip(target_ - tuning::kExcessMargin * excess, tuning::kTargetReduction * target_,
                 tuning::kLeastTargetReduction * target_);
}

void TargetDecrease::learn(const Step& step) {
  const double expected = step.share * target_;
  const double taken = step.share * step.size;
  if (taken > 0 && std::isinf(step_size_)) step_size_ = taken;
  const double tried = std::min(step_size_, taken);
  if (step.gain >= tuning::kGoodGain * expected) {
    // To the minimum of the parabola that has the expected subgradient and meets the new value.
    const double best = step.gain < expected ? expected / (expected - step.gain) / 2 : kInfinity;
    const double growth = clip(best, tuning::kLeastStepGrowth, tuning::kMostStepGrowth);
    step_size_ = std::max(step_size_, growth * (fair_share(taken) < 1 ? taken : tried));
  } else if (tried > 0 && step.gain < -expected && step.error > tuning::kCurvedError * expected) {
    // Where constraints have decided the move, its own step size can be next to nothing.
    step_size_ = std::max(tuning::kStepShrinkage * tried, step_size_ / tuning::kMostStepGrowth);
  } else if (step.share < 1 && step.error < target_) {
    step_size_ *= tuning::kLeastStepGrowth;  // a cut from so near tells nothing new
  }
  if (step.share == 1 && tuning::kStepSizeSlack * taken < step_size_)
    target_ *= std::min(tuning::kLeastStepGrowth, step_size_ / taken);
}

}  // namespace subgrad
