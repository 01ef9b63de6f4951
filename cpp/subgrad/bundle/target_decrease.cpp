#include "subgrad/bundle/target_decrease.hpp"

#include "subgrad/master/tuning.hpp"

namespace subgrad {

double Depth::choose(double gap, double wanted_gap) {
  least_ = std::min(gap / 2, tuning::kLeastDepth * wanted_gap);
  const double most = (std::isinf(step_size_) ? 0.5 : tuning::kMostDepth) * gap;
  depth_ = std::max(std::min(depth_, most), least_);
  return depth_;
}

// A move's square is at most its step size times the depth.
double Depth::radius() const { return 2 * std::sqrt(step_size_ * depth_); }

double Depth::fair_share(double step_size) const {
  return step_size > tuning::kStepSizeSlack * step_size_ ? step_size_ / step_size : 1;
}

void Depth::reduce() { depth_ *= tuning::kDepthReduction; }

// Of the depth, a step gains only its size times the square of its slope. The rest is how far the
// cuts lie below the center, which among many kinks is nearly all.
void Depth::reduce_to_fair(double step_size, double length) {
  const double excess = (step_size - step_size_) * square(length / step_size);
  depth_ = clip(depth_ - tuning::kExcessMargin * excess, tuning::kDepthReduction * depth_,
                tuning::kLeastDepthReduction * depth_);
}

void Depth::learn(const Step& step) {
  const double expected = step.share * depth_;
  const double taken = step.share * step.size;
  if (taken > 0 && std::isinf(step_size_)) step_size_ = taken;
  const double tried = std::min(step_size_, taken);
  if (step.gain >= tuning::kGoodGain * expected) {
    // To the minimum of the parabola that has the expected slope and meets the new value.
    const double best = step.gain < expected ? expected / (expected - step.gain) / 2 : kInfinity;
    const double growth = clip(best, tuning::kLeastStepGrowth, tuning::kMostStepGrowth);
    step_size_ = std::max(step_size_, growth * (fair_share(taken) < 1 ? taken : tried));
  } else if (tried > 0 && step.gain < -expected && step.error > tuning::kCurvedError * expected) {
    // Where constraints have decided the move, its own step size can be next to nothing.
    step_size_ = std::max(tuning::kStepShrinkage * tried, step_size_ / tuning::kMostStepGrowth);
  } else if (step.share < 1 && step.error < depth_) {
    step_size_ *= tuning::kLeastStepGrowth;  // a cut from so near tells nothing new
  }
  if (step.share == 1 && tuning::kStepSizeSlack * taken < step_size_)
    depth_ *= std::min(tuning::kLeastStepGrowth, step_size_ / taken);
}

}  // namespace subgrad
