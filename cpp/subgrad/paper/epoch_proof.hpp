// The best point of a restarted run, and the bound that its epochs give.
#pragma once

#include "subgrad/paper/recent_cuts.hpp"
#include "subgrad/paper/surround.hpp"
#include "subgrad/paper/window.hpp"

namespace subgrad {

class EpochProof {
 public:
  explicit EpochProof(Run& run);

  void note_cut(Row row, const RowInfo& cut);
  // Keeps the point or the epoch's best one, if either is better than all before.
  void offer(View x, const Residuals& residuals, const Window& sums);
  // The value, with a penalty for the violation.
  double merit(const Residuals& at) const;
  // These two end the run if they succeed. The last try of a cycle also settles for a weaker bound.
  void try_optimality(const Window& sums, bool is_last);
  void try_infeasibility(View x);

  bool has_point() const { return !best_x_.empty(); }
  // Makes that point the result.
  void report();

 private:
  void keep_if_better(View x, const Residuals& residuals);
  void raise_bound(Cuts cuts, bool is_last);
  bool is_curved() const;

  Run& run_;
  Surround surround_;
  std::optional<RecentCuts> recent_;
  Vector best_x_;
  Residuals best_;
  double fun_before_ = kInfinity;  // the best one before the last epoch
  double price_ = 0;               // of a unit of violation
};

}  // namespace subgrad
