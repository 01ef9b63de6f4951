// Keeps the models of all losses in the pool, and moves them with the point. Those of the objective
// bound it from below, and those under a cap relax it.
#pragma once

#include "subgrad/generation/loss_model.hpp"
#include "subgrad/master/master.hpp"
#include "subgrad/run/run.hpp"

namespace subgrad {

class Losses {
 public:
  // What their values over all rows show at a solution of the master.
  struct Check {
    Residuals residuals{0};  // the objective's losses, and the caps
    double model_error = 0;  // by how much the pool falls short of them, under the caps' duals
    bool is_model_right = true;
  };

  Losses(Run& run, Master& master);

  bool has_caps() const { return !caps_.empty(); }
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
  // The value of the objective's losses at the point, as far as the pool knows them.
  double pool_value(View lifted) const;
  // Appends the first row of each cap.
  void describe_caps(Cuts& out) const;

  // For models that need not be questioned. It takes a pass over each loss.
  Check check(View lifted, Context& context) const;
  // Aggregates them anew, at the point or as far towards it as their models hold. Returns the check
  // of the point, if that shows it.
  std::optional<Check> read(Run& run, View lifted, bool has_diverged);
  // For another solve, with losses in the same places. Returns whether there are models to replace.
  bool follow(Run& run, View lifted);
  // Puts the last reading's models in the pool, and returns their center.
  const Vector& replace_models(Context& context);
  void add_samples(Cuts& out) const;

 private:
  // A sum of losses with its affine part, and the size of their terms.
  struct Total {
    double value = 0;
    double terms = 0;

    void add(double term) {
      value += term;
      terms += std::abs(term);
    }
  };
  using Totals = std::map<Owner, Total>;

  Totals affine_parts(View x) const;
  Totals pool_totals(View lifted) const;
  bool has_room(Owner owner, const Totals& totals) const;
  Check check(View lifted, std::span<const std::optional<double>> values, Context& context) const;

  Master& master_;
  std::vector<LossModel> models_;
  std::vector<FunctionPtr> functions_;  // of the models
  std::map<Owner, const Cap*> caps_;
  Vector center_;
  Cuts fresh_;
  PooledLosses pooled_;
  std::set<RowInfo::Group> fresh_groups_;
};

}  // namespace subgrad
