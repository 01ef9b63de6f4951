#include "subgrad/bundle/small_bundle.hpp"

namespace subgrad {
namespace {

// Up to here a step with all cuts takes a few milliseconds at most, and saves calls.
constexpr size_t kMostVariablesOfFullBundle = 500;
constexpr double kFirstSize = 6;
constexpr double kMatureSize = 50;
// Cuts gained in a step that predicts a decrease of just the wanted gap.
constexpr double kGrowth = 0.2;
// Of the fall so far: a wanted gap below this must not keep the bundle small.
constexpr double kSlowDecrease = 1e-6;
// So many null steps in a row shorten the step size. At first fewer do, as that may be far off.
constexpr int kMostNullSteps = 20;
constexpr int kStepsPerNullStep = 8;
constexpr double kNullStepShrinkage = 0.7;
// Of the predicted decrease. A few cuts predict more than many would, so less is a good gain.
constexpr double kGoodGainOfFewCuts = 0.2;

}  // namespace

bool SmallBundle::suits(const Problem& problem) {
  return problem.size() > kMostVariablesOfFullBundle && !problem.quasiconvex &&
         !problem.objective->structure().built_in && problem.constraint_structure().polyhedral;
}

SmallBundle::SmallBundle(size_t cuts) : size_(std::max(kFirstSize, static_cast<double>(cuts))) {}

double SmallBundle::maturity() const { return std::min(1.0, size_ / kMatureSize); }

void SmallBundle::learn(const TargetDecrease::Step& step, double wanted_gap, double fall,
                        TargetDecrease& target) {
  // Where the level has lengthened the step, the model has too few cuts to prove that out of reach.
  const double slow = std::max(wanted_gap, kSlowDecrease * fall);
  size_ += step.size > target.step_size() ? 1 : std::min(1.0, kGrowth * slow / target.value());
  target.learn(step, kGoodGainOfFewCuts);
  null_steps_ = step.gain > 0 ? 0 : null_steps_ + 1;
  if (null_steps_ < std::min(kMostNullSteps, 1 + ++steps_ / kStepsPerNullStep)) return;
  null_steps_ = 0;
  target.limit_step_size(target.step_size() * kNullStepShrinkage);
}

}  // namespace subgrad
