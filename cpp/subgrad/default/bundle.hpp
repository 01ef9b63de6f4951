// The level rule's view of a problem: visiting a point evaluates it and keeps its cuts.
#pragma once

#include "subgrad/default/metric_learner.hpp"
#include "subgrad/default/proximal_step.hpp"
#include "subgrad/default/scale_learner.hpp"
#include "subgrad/default/subproblem.hpp"
#include "subgrad/default/tuning.hpp"
#include "subgrad/proof/convexity_watch.hpp"

namespace subgrad {

struct Trial {
  Vector x;
  Vector heights{};  // the value of each term
  Figures figures{};
  // To the farthest of the constraints' cuts, which no scaling of them changes.
  double distance = 0;
  Vector slope{};  // of the terms

  bool finite() const { return std::isfinite(figures.fun + figures.violation.absolute); }
};

class Bundle {
 public:
  explicit Bundle(Run& run);

  Subproblem& subproblem() { return subproblem_; }
  // Null unless the objective has a quadratic for it.
  ProximalStep* proximal_step() { return proximal_step_.get(); }
  void drop_proximal_step() { proximal_step_.reset(); }
  // In the coordinates of the projection.
  double distance(View x, View y) const;

  // What has been learnt on top of the coordinates' units, row by row, or nothing.
  View metric() const { return metric_learner_ ? metric_learner_->matrix() : View(); }
  // Of the last projection: the sum of its weights on the cuts of one term.
  double step_size();

  // The point nearest to the start that meets the stored rows, found without calling an oracle. It
  // ends the run if there is none.
  Vector feasible_start();
  // Also offers the point to the run, and ends the run if a cut contradicts a value.
  Trial visit(View x);
  // Whether a smooth function's slope counts as cancelled once it is small beside those seen.
  bool accepts_small_slopes() const { return lift_.n > kMostSurroundedVariables; }
  // Learns the metric from a step.
  void observe(const Trial& from, const Trial& to);
  // Takes better coordinates, if the cuts so far show any. New units change the lengths of steps,
  // and a new shape keeps them on the whole.
  enum class Change : std::uint8_t { kNone, kShape, kUnits };
  Change rescale(const Trial& center);
  Vector lifted(const Trial& trial) const { return lift_.raise(trial.x, trial.heights); }

  // How far the last visit's cuts lie below the functions at another point. The constraints' is a
  // distance. Both are small across a kink, and large after a step too long for the curvature.
  double objective_error(const Trial& at) const;
  double constraint_error(const Trial& at) const;
  // The certificate of the last visit's highest objective cut alone, if it is a record, or null.
  CertificatePtr single_cut_proof() const { return single_cut_; }

 private:
  size_t admit(const std::function<void(Cuts&)>& append);
  Trial evaluate(View x, Cuts& cuts);
  void add_objective_cuts(Trial& trial, Cuts& cuts);
  double add_quasiconvex_cut(View x, Violation violation, Cuts& cuts);
  Coordinates choose_base();
  void set_base(Coordinates base);
  Coordinates with_metric(Cholesky factor) const;

  Run& run_;
  Subproblem subproblem_;
  std::unique_ptr<ProximalStep> proximal_step_;  // has the same cuts in a pool of its own
  const Objective& objective_;
  Lift lift_;
  ConvexityWatch watch_;
  size_t rows_per_pass_;
  size_t visits_ = 0;
  size_t next_base_ = 1;
  double first_value_ = 0;
  Cuts data_sample_;                             // rows of the built-in norms and losses
  Coordinates base_;                             // from the data and the first cuts
  ScaleLearner learner_;                         // works on top of those
  std::optional<MetricLearner> metric_learner_;  // and so does this, where it is affordable
  CertificatePtr single_cut_;
  // Of the last visit, one cut each or none.
  Cuts highest_;
  Cuts farthest_;
};

}  // namespace subgrad
