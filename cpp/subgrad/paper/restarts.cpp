#include "subgrad/paper/restarts.hpp"

#include "subgrad/paper/epoch.hpp"
#include "subgrad/paper/epoch_proof.hpp"
#include "subgrad/paper/metric.hpp"
#include "subgrad/paper/radius.hpp"

namespace subgrad {
namespace {

// So many halvings are six digits.
constexpr std::int64_t kEpochsPerCycle = 20;
// Fewer steps hardly get across their own radius.
constexpr std::int64_t kShortestEpoch = 64;
// Shrinking fast enough for more digits would leave the iterate stuck with fewer.
constexpr double kLeastAim = 1e-9;
// On an unbounded problem the radius keeps growing, and squares of distances must not overflow.
constexpr double kLargestRadius = 1e100;
constexpr std::int64_t kStepsWithoutLimits = 1'000'000;

std::int64_t most_steps(const Settings& settings) {
  return std::isinf(settings.time_limit) ? settings.max_iter.value_or(kStepsWithoutLimits)
                                         : planned_steps(settings);
}

class Restarts final : public Epoch {
 public:
  Restarts(Run& run, MethodWithSteps method)
      : run_(run), method_(method), metric_(run), proof_(run), start_(run.problem().size()) {
    assign(run.start(), start_.x);
    run.domain().enter(start_);
  }

  // `max_iter` makes one cycle. Otherwise each is twice as long as the last.
  void solve(std::optional<double> diameter) {
    const std::int64_t limit = most_steps(run_.settings());
    const double first =
        diameter ? std::sqrt(2 * *diameter) : first_radius(run_, start_, kEpochsPerCycle);
    std::int64_t steps = run_.settings().max_iter.value_or(kEpochsPerCycle * kShortestEpoch);
    try {
      while (run_.proceed(limit)) {
        radius_ = std::max(radius_, first);
        cycle_steps_ = std::min(steps, limit - end_);
        run_cycle();
        steps = 2 * cycle_steps_;
      }
    } catch (const Halt& halt) {
      run_.termination_check().stop(halt.status);
    }
    proof_.report();
  }

  const Point& start() const override { return start_; }
  double h() const override { return radius_ / std::sqrt(static_cast<double>(length_)); }  // (5.8)
  std::int64_t end() const override { return end_; }
  bool has_result() const override { return proof_.has_point(); }

  void note_cut(Row row, const RowInfo& cut) override {
    metric_.note_subgradient(row);
    proof_.note_cut(row, cut);
  }

  void close(const Window& sums, const Point& last) override {
    ++run_.context().counts["epochs"];
    Point next = sums.has_objective_step() ? average_of(sums) : last;
    const Residuals residuals = run_.residuals_at(next.x);
    const EpochPath path{distance(start_, next), distance(next, last), distance(start_, last)};
    if (sums.has_objective_step()) {
      proof_.offer(next.x, residuals, sums);
      const bool has_gained = proof_.merit(residuals) < proof_.merit(at_start_);
      proof_.try_optimality(sums, end_ == cycle_end_);
      radius_ = next_radius(radius_, path, needed_shrinkage(residuals), has_gained);
    } else {
      proof_.try_infeasibility(last.x);
      radius_ = std::max(radius_, path.start_to_last);
    }
    radius_ = std::min({radius_, std::sqrt(2 * run_.domain().diameter()), kLargestRadius});
    if (std::isinf(residuals.fun + residuals.violation.absolute)) return;
    start_ = std::move(next);
    at_start_ = residuals;
    if (!has_result()) run_.propose(start_.x);
  }

 private:
  void run_cycle() {
    cycle_end_ = end_ + cycle_steps_;
    length_ = std::max(kShortestEpoch, cycle_steps_ / kEpochsPerCycle);
    while (end_ < cycle_end_ && !run_.ended()) {
      if (cycle_end_ - end_ < 2 * length_) length_ = cycle_end_ - end_;  // with those left over
      end_ += length_;
      method_(run_, {.epoch = this});
      metric_.learn();
    }
  }

  // The mean of good points of a quasi-convex function need not be good, so there it is the best.
  Point average_of(const Window& sums) {
    run_.result().average = sums.average();
    Point point(start_.x.size());
    assign(run_.problem().quasiconvex ? sums.best_point() : run_.result().average, point.x);
    run_.domain().enter(point);
    return point;
  }

  // The average's violation, and the change in its value, are both in proportion to the steps.
  double needed_shrinkage(const Residuals& average) const {
    const double change = std::isfinite(at_start_.fun) ? std::abs(average.fun - at_start_.fun) : 0;
    const double noise =
        std::max(average.violation.relative, change / std::max(1.0, std::abs(average.fun)));
    const double epochs_left =
        static_cast<double>(std::max<std::int64_t>((cycle_end_ - end_) / length_, 1));
    return std::pow(2 * noise / std::max(run_.settings().tol, kLeastAim), 1 / epochs_left);
  }

  double distance(const Point& from, const Point& to) const {
    return std::sqrt(2 * run_.domain().distance(from, to));
  }

  Run& run_;
  MethodWithSteps method_;
  ColumnMetric metric_;
  EpochProof proof_;
  std::int64_t cycle_steps_ = 0;
  std::int64_t cycle_end_ = 0;
  // Of the epoch.
  Point start_;
  Residuals at_start_;
  double radius_ = 0;
  std::int64_t length_ = 0;
  std::int64_t end_ = 0;
};

}  // namespace

void run_with_restarts(Run& run, MethodWithSteps method, std::optional<double> diameter) {
  Restarts(run, method).solve(diameter);
}

}  // namespace subgrad
