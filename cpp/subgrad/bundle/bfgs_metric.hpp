// A variable metric for the bundle method, by damped BFGS updates. It becomes long across the kinks
// and valleys that the steps keep crossing. Its determinant stays 1: the change of subgradient over
// a kink says nothing about a good length of step.
#pragma once

#include "subgrad/kernels/cholesky.hpp"

namespace subgrad {

class BfgsMetric {
 public:
  explicit BfgsMetric(size_t size);

  // `change` is that of the subgradient over the move.
  void observe(View move, View change);
  // The metric's factor, once it has learnt enough since the last time to be worth taking.
  std::optional<Cholesky> take_factor();
  // The metric as it is now, row by row.
  View matrix() const { return matrix_; }

 private:
  Vector matrix_;
  Cholesky factor_;
  size_t updates_ = 0;
};

}  // namespace subgrad
