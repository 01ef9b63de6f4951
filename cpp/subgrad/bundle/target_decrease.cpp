#include "subgrad/bundle/target_decrease.hpp"

#include "subgrad/bundle/tuning.hpp"

namespace subgrad {
namespace {

// Of the gap, once there is a step size to keep steps short. All of it would leave no level set.
constexpr double kMostTarget = 0.9;
// A step size within this factor of the wanted one will do, which takes about two projections.
constexpr double kStepSizeSlack = 1.5;
// Of the target, for the next projection. Halving would often skip the wanted step size.
constexpr double kTargetReduction = 0.77;
// A smaller change would not pay for its projection.
constexpr double kLeastTargetReduction = 0.97;
// |g| grows as t shrinks, so (t - wanted t) |g|^2 understates what v must lose.
constexpr double kExcessMargin = 2;
// In expected gains: a new cut that lies farther below the center shows curvature, and not a kink.
constexpr double kCurvedError = 8;

}  // namespace

double TargetDecrease::choose_least(double gap, double wanted_gap) {
  return least_ = std::min(gap / 2, tuning::kLeastTarget * wanted_gap);
}

double TargetDecrease::choose(double gap, double wanted_gap) {
  choose_least(gap, wanted_gap);
  const double most = (std::isinf(step_size_) ? 0.5 : kMostTarget) * gap;
  target_ = std::max(std::min(target_, most), least_);
  return target_;
}

// |x - center|^2 = t^2 |g|^2 <= t v
double TargetDecrease::radius() const { return 2 * std::sqrt(step_size_ * target_); }

double TargetDecrease::fair_share(double step_size) const {
  return step_size > kStepSizeSlack * step_size_ ? step_size_ / step_size : 1;
}

void TargetDecrease::reduce() { target_ *= kTargetReduction; }

// v = t |g|^2 + e, where e is the linearisation error of the mean cut. Only the first part falls
// with t, and among many kinks it is small.
void TargetDecrease::reduce_to_fair(double step_size, double length) {
  const double excess = (step_size - step_size_) * square(length / step_size);
  target_ = clip(target_ - kExcessMargin * excess, kTargetReduction * target_,
                 kLeastTargetReduction * target_);
}

void TargetDecrease::learn(const Step& step, double good_gain) {
  const double expected = step.share * target_;
  const double taken = step.share * step.size;
  if (taken > 0 && std::isinf(step_size_)) step_size_ = taken;
  const double tried = std::min(step_size_, taken);
  if (step.gain >= good_gain * expected) {
    // To the minimum of the parabola that has the expected slope and meets the new value.
    const double best = step.gain < expected ? expected / (expected - step.gain) / 2 : kInfinity;
    const double growth = clip(best, tuning::kLeastStepGrowth, tuning::kMostStepGrowth);
    step_size_ = std::max(step_size_, growth * (fair_share(taken) < 1 ? taken : tried));
  } else if (tried > 0 && step.gain < -expected && step.error > kCurvedError * expected) {
    // Where constraints have decided the move, its own step size can be next to nothing.
    step_size_ = std::max(tuning::kStepShrinkage * tried, step_size_ / tuning::kMostStepGrowth);
  } else if (step.share < 1 && step.error < target_) {
    step_size_ *= tuning::kLeastStepGrowth;  // a cut from so near tells nothing new
  }
  if (step.share == 1 && kStepSizeSlack * taken < step_size_)
    target_ *= std::min(tuning::kLeastStepGrowth, step_size_ / taken);
}

}  // namespace subgrad
