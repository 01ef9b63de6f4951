// The set x >= 0, sum x = 1, whatever its prox-function.
#pragma once

#include "subgrad/domains/domain.hpp"

namespace subgrad {

class Simplex : public Domain {
 public:
  using Domain::Domain;

  double slope_limit(View x, View g) const override;
  // Moves sum to zero, so the frame takes out a slope's mean.
  bool has_frame() const override { return true; }
  void frame_slope(Span g) const override;
  void project(Span x) const override;
  LinearMinimum linear_minimum(View g, View center, double radius) const override;
  void bounds(Span lower, Span upper) const override;
  void supporting_rows(View x, const RowSink& sink) const override;

 protected:
  // Adds the row sum x = 1 to an expansion whose slope is complete.
  void expand_sum(View at, View pull, size_t offset, Expansion& out) const;
};

}  // namespace subgrad
