// In many variables a step costs n times the cuts that are kept, and far from the optimum a few do
// as well as all. So there the bundle starts small, with the other cuts aggregated, and grows as
// the predicted decrease comes down to the tolerance.
#pragma once

#include "subgrad/bundle/target_decrease.hpp"
#include "subgrad/problem/problem.hpp"

namespace subgrad {

class SmallBundle {
 public:
  // Not with curved constraints, whose cuts a few cannot stand for.
  static bool suits(const Problem& problem);

  // `cuts` are those of each term that are at hand already.
  explicit SmallBundle(size_t cuts);

  // For each term.
  size_t size() const { return static_cast<size_t>(size_); }
  // From near 0 to 1: how far its null steps show where the minimum lies, as a full bundle's do.
  double maturity() const;
  // Learns from a step. `fall` is that of the objective since the start.
  void learn(const TargetDecrease::Step& step, double wanted_gap, double fall,
             TargetDecrease& target);

 private:
  double size_;
  int steps_ = 0;
  int null_steps_ = 0;  // in a row, at this step size
};

}  // namespace subgrad
