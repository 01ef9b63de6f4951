// The iterate of one of the paper's methods, with the steps and sums that they have in common.
#pragma once

#include "subgrad/domains/step_size.hpp"
#include "subgrad/paper/epoch.hpp"
#include "subgrad/paper/screening/moving_screens.hpp"
#include "subgrad/paper/steps.hpp"
#include "subgrad/paper/surround.hpp"
#include "subgrad/paper/window.hpp"
#include "subgrad/problem/reach.hpp"

namespace subgrad {

class Trajectory {
 public:
  // Takes a step on the member and returns true, or returns false to pass it over.
  using ConstraintStep = std::function<bool(const Member&)>;

  // An epoch has its own start.
  explicit Trajectory(Run& run, Epoch* epoch = nullptr);

  const Domain& domain() const { return domain_; }
  const Point& x() const { return x_; }
  // Where a step writes the next iterate.
  Point& next() { return next_; }
  double h() const { return h_; }

  // Calls `iteration` for k = 0, 1, ... until the run ends, and leaves the run its results.
  void follow(const Steps& steps, const std::function<void()>& iteration);
  // The same with one window and no step sequence; `iteration` sets h itself.
  void follow(const std::function<void()>& iteration);
  // lambda counts `weight` times in the sums, as gamma_{k+1} makes it in (9.7).
  void set_step(double h, double weight);

  // Makes next() the iterate.
  void advance();

  // The step (6.6) on the objective. Returns false where x minimises it on all of the domain.
  bool objective_step();
  // Solves (6.6) for this subgradient, leaving T in next().
  StepSize solve_step(View g);

  // Tries `step` on violated members until it takes one, and returns whether it did. Members
  // below `least_value`, or nearer than h where steps are Euclidean, need not be tried.
  bool constraint_step(const ConstraintStep& step, std::optional<double> least_value = {});
  // For `step` to call: next() is T(lambda) for this member.
  void accept(const Member& member, double lambda);
  // For `step` to call: ends the run if the member's cut misses the domain.
  bool proves_infeasible(const Member& member);
  // Adds a constraint's cut to the sums.
  void record(Row row, const RowInfo& cut, double weight);
  // Leaves a point where a function is infinite, for one halfway to `anchor`.
  void step_back(const Point& anchor);

 private:
  void take_steps(std::int64_t limit, const std::function<void()>& iteration);
  void follow_epoch(const std::function<void()>& iteration);
  bool proves_infeasible_by_sums();
  void open_window(StepSequence& sequence);
  void close_step(double full_window);
  double evaluate();
  RowInfo objective_cut();
  RowInfo member_cut(const Member& member);
  // These end the run if a cut lies above a value of its function, which is then not convex.
  void watch_constraint(const Member& member);
  double ceiling_of(const RowInfo& cut, double value) const;
  void watch_best_point();
  void check_progress();
  void report();

  Run& run_;
  const Domain& domain_;
  Point x_;
  Point next_;
  Point anchor_;  // where the last objective step began
  double anchor_fun_ = kInfinity;
  double h_ = 0;
  double weight_ = 1;
  double least_value_ = 0;

  // The objective at x_, once evaluated, and its last cut.
  std::optional<double> fun_;
  Vector g_;
  Vector last_g_;
  RowInfo last_cut_;
  Vector row_;
  Reach reach_;
  std::vector<RowFinder*> finders_;  // by block; null where it searches for itself
  // The last step's cut on a constraint that is not linear, to try on later values.
  Cuts curved_cut_;
  Owner block_ = 0;   // that is being searched
  size_t tried_ = 0;  // members, in all

  // `older_` is reported until `newer_` is long enough to replace it.
  Window older_;
  std::optional<Window> newer_;
  bool newer_open_ = false;
  Epoch* epoch_;
  Surround surround_;
  bool has_own_proof_ = false;  // the run's proof is not that of the sums
  CheckSchedule checks_;
  double roots_ = 0;  // of (2.13), and the evaluations of phi that they took
  double root_evaluations_ = 0;
};

}  // namespace subgrad
