// The simple term psi of (3.1): l1 |x|_1 + l2 |x|^2 / 2.
#pragma once

#include "subgrad/kernels/vector.hpp"

namespace subgrad {

struct SimpleTerm {
  double l1 = 0;
  double l2 = 0;

  bool empty() const { return l1 == 0 && l2 == 0; }

  double value(View x) const { return empty() ? 0 : l1 * sum_abs(x) + l2 * dot(x, x) / 2; }

  // Adds a subgradient at x to g.
  void add_subgradient(View x, Span g) const {
    for (size_t j = 0; j < x.size(); ++j) {
      if (x[j] != 0) g[j] += std::copysign(l1, x[j]) + l2 * x[j];
    }
  }

  // The minimiser over y of psi(y) + curvature * y^2 / 2 - pull * y.
  double shrink(double pull, double curvature) const {
    return (pull - clip(pull, -l1, l1)) / (curvature + l2);
  }
};

// g += factor times the subgradient of the sum of weights_j |x_j| that is 0 where x_j is.
inline void add_l1_slope(double factor, View weights, View x, Span g) {
  for (size_t j = 0; j < weights.size(); ++j) {
    if (x[j] != 0) g[j] += factor * std::copysign(weights[j], x[j]);
  }
}

}  // namespace subgrad
