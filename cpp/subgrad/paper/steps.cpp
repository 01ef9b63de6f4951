#include "subgrad/paper/steps.hpp"

#include <bit>

namespace subgrad {

std::int64_t planned_steps(const Settings& settings) {
  constexpr std::int64_t kDefaultSteps = 100'000;
  constexpr std::int64_t kUntilTimeLimit = 1'000'000'000'000'000;
  return settings.max_iter.value_or(std::isinf(settings.time_limit) ? kDefaultSteps
                                                                    : kUntilTimeLimit);
}

double guessed_diameter(PointView start) { return std::max(1.0, dot(start.x, start.x)) / 2; }

StepSequence::StepSequence(Run& run, Steps steps, PointView start)
    : run_(run), steps_(std::move(steps)), count_(planned_steps(run.settings())) {
  using Kind = Steps::Kind;
  constexpr double kStrictly = 1 + 1e-6;  // (5.2) is a strict inequality
  const Domain& domain = run.domain();
  const bool known_length = run.settings().max_iter || std::isinf(run.settings().time_limit);
  const double farthest = domain.farthest(start);
  if (steps_.kind == Kind::kAutomatic) {
    steps_.kind = known_length && std::isfinite(farthest) ? Kind::kConstant : Kind::kDiminishing;
  }
  if (steps_.kind == Kind::kConstant && !known_length) count_ = planned_steps({});

  // One window from x_0 needs only the distance from there; later windows start anywhere.
  const double needed = steps_.kind == Kind::kConstant ? farthest : domain.diameter();
  diameter_ = steps_.diameter.value_or(
      std::isfinite(needed) && needed > 0 ? kStrictly * needed : guessed_diameter(start));
  constant_h_ = std::sqrt(2 * diameter_ / static_cast<double>(std::max<std::int64_t>(count_, 1)));

  const bool given = steps_.kind == Kind::kGiven;
  restarts_ = !given && !steps_.diameter;
  // On a domain that needs restarts, D holds for given steps only from x_0.
  const bool one_window =
      steps_.kind == Kind::kConstant || (given && domain.step_cap() < kInfinity);
  if (!one_window)
    halvings_ = static_cast<int>(std::bit_width(static_cast<std::uint64_t>(count_))) - 1;
}

double StepSequence::h(std::int64_t k) const {
  if (steps_.kind == Steps::Kind::kConstant) return constant_h_;  // (5.8)
  if (steps_.kind == Steps::Kind::kGiven) return steps_.given(k);
  return 2 * std::sqrt(diameter_ / static_cast<double>(k + 1));  // (5.9)
}

bool StepSequence::opens_window(std::int64_t k) {
  // k(N) takes O(N) to find, so it is looked for only once the run has taken N / kForesight steps.
  constexpr std::int64_t kForesight = 64;
  while (next_start_ < k && halvings_ >= 0 && window_end() / kForesight <= k) {
    next_start_ = window_start(window_end());
    --halvings_;
  }
  return next_start_ == k;
}

std::int64_t StepSequence::window_end() const {
  return static_cast<std::int64_t>(static_cast<std::uint64_t>(count_) >>
                                   static_cast<unsigned>(halvings_));
}

// k(N) of (5.11), or 0 where N is too small to have one.
std::int64_t StepSequence::window_start(std::int64_t steps) const {
  constexpr std::int64_t kStepsPerPoll = 4096;
  double sum = 0;
  std::int64_t k = steps;
  while (k > 0 && sum < full_window()) {
    sum += square(h(--k));
    if (k % kStepsPerPoll == 0) run_.context().poll();
  }
  return k;
}

}  // namespace subgrad
