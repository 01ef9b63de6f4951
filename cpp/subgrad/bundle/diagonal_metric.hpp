// Learns scales for the variables from how much each entry of the subgradient changes against
// the same entry of x. For a separable quadratic that gives the roots of its curvatures.
#pragma once

#include "subgrad/kernels/rows.hpp"

namespace subgrad {

class DiagonalMetric {
 public:
  explicit DiagonalMetric(size_t size) : x_(size), g_(size), x_change_(size), g_change_(size) {}

  void observe(View x, Row g);
  // New scales, with a geometric mean of 1, at geometrically spaced calls; otherwise empty.
  Vector take_scales();
  // Whether many entries of the subgradient have stayed exactly as they were while x moved.
  bool looks_piecewise_linear() const;

 private:
  Vector x_;
  Vector g_;
  Vector x_change_;
  Vector g_change_;
  size_t count_ = 0;
  size_t moves_ = 0;  // of single entries
  size_t flat_moves_ = 0;
  size_t next_ = 24;  // fewer steps would show mostly chance
};

}  // namespace subgrad
