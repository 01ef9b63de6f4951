// Keeps the models of all the objective's losses in the pool, and moves them with the point.
#pragma once

#include "subgrad/generation/loss_model.hpp"
#include "subgrad/master/master.hpp"
#include "subgrad/run/run.hpp"

namespace subgrad {

class Losses {
 public:
  Losses(Run& run, Master& master);

  bool complete() const { return std::ranges::all_of(models_, &LossModel::complete); }
  bool whole() const { return std::ranges::all_of(models_, &LossModel::whole); }
  // A new model starts the solve afresh, so each must be solved to its end.
  Accuracy accuracy() const {
    if (whole()) return Accuracy::kTolerance;
    return complete() ? Accuracy::kExact : Accuracy::kRough;
  }
  // Of the models in the pool.
  const PooledLosses& pooled() const { return pooled_; }
  bool check_takes_pass() const {
    return std::ranges::any_of(pooled_, [](const auto& loss) { return loss->takes_pass; });
  }
  // Their value at the point, as far as the pool knows them.
  double pool_value(View lifted) const;

  // Over all rows.
  double value(View x, Context& context) const;

  // Aggregates them anew, at the point or as far towards it as their models hold. Returns their
  // value at the point, if that shows it.
  std::optional<double> read(Run& run, View lifted, bool has_diverged);
  // For another solve, with losses in the same places. Returns whether there are models to replace.
  bool follow(Run& run, View lifted);
  // Puts the last reading's models in the pool, and returns their center.
  const Vector& replace_models(Context& context);
  void add_samples(Cuts& out) const;

 private:
  double evaluate(size_t term, View lifted, Context& context) const;

  Master& master_;
  std::vector<LossModel> models_;
  std::vector<size_t> terms_;
  Vector center_;
  Cuts fresh_;
  PooledLosses pooled_;
  std::vector<bool> is_fresh_;  // by term
};

}  // namespace subgrad
