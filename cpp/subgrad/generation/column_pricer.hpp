// Column generation. Where variables far outnumber the constraints, most end at a bound, or at zero
// under an l1 term. Each stays out of the program until its reduced cost says otherwise.
#pragma once

#include "subgrad/master/master.hpp"
#include "subgrad/run/run.hpp"

namespace subgrad {

class ColumnPricer {
 public:
  explicit ColumnPricer(Master& master) : master_(master) {}

  bool holds_any() const { return !rests_.empty(); }
  ColumnSet columns() const;

  // Chooses the first columns, once the pool has its first rows.
  void begin(Run& run);
  // Takes in the columns whose reduced costs at x are the most wrong, under the master's duals.
  // With no x, those are a Farkas certificate. Returns whether there are any.
  bool price(View x, Context& context);
  // Returns whether any were held.
  bool release_all() { return !std::exchange(rests_, {}).empty(); }

 private:
  double rest_of(size_t j) const;
  // What a unit of x_j gains by leaving its rest, where the rest of the Lagrangian has this slope.
  double gain(size_t j, double slope, double l1) const;
  bool release(View gains, double least, size_t count);
  bool is_like_a_knapsack(View x, View before) const;
  void hold_idle(View x, View before, View slopes);

  Master& master_;
  size_t first_count_ = 0;
  std::vector<bool> has_left_;
  VariableBounds bounds_;
  Vector rests_;  // as for ColumnSet, of x alone
};

}  // namespace subgrad
