// The coordinates in which the level rule projects. A base comes from the data or the first cuts,
// and scales or a full metric are learnt on top of it.
#pragma once

#include "subgrad/bundle/bfgs_metric.hpp"
#include "subgrad/bundle/diagonal_metric.hpp"
#include "subgrad/bundle/trial.hpp"
#include "subgrad/master/master.hpp"

namespace subgrad {

class Geometry {
 public:
  // New units change the lengths of steps, and a new shape keeps them on the whole.
  enum class Change : std::uint8_t { kNone, kShape, kUnits };

  // It reformulates the subproblem, now and at each change.
  Geometry(Run& run, Subproblem& subproblem);

  double distance(View x, View y) const;
  // What has been learnt on top of the coordinates' units, row by row, or nothing.
  View metric() const { return metric_learner_ ? metric_learner_->matrix() : View(); }

  // Takes the base that the pool's stored rows show, before any function has been evaluated.
  void start_from_rows(View x);
  void observe_visit(const Trial& trial);
  void observe_step(const Trial& from, const Trial& to);
  // Takes better coordinates, if the cuts so far show any.
  Change improve(const Trial& center);

 private:
  void sample_data();
  bool has_data() const { return data_sample_.size() > lift_.n; }
  Coordinates choose_base();
  void set_base(Coordinates base);
  Coordinates with_metric(Cholesky factor) const;

  Run& run_;
  Subproblem& subproblem_;
  Lift lift_;
  size_t visits_ = 0;
  size_t next_base_ = 1;  // the visit after which the base is chosen again
  Cuts data_sample_;      // rows of the built-in norms and losses
  Coordinates base_;
  ScaleLearner scale_learner_;
  std::optional<MetricLearner> metric_learner_;  // where it is affordable
};

}  // namespace subgrad
