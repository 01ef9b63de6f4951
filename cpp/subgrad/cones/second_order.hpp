// |u| <= s_0, for the tail u. With no tail, this is one inequality.
#pragma once

#include "subgrad/cones/cone.hpp"

namespace subgrad {

class SecondOrderCone final : public Cone {
 public:
  size_t heads() const override { return 1; }
  Units units() const override { return {}; }
  double violation(Span s) const override;
  void move_into_dual(Span y) const override { y[0] = std::max(y[0], norm(y.subspan(1))); }
  void dual_terms(View y, Span out) const override;
  const ConeBarrier& barrier() const override;

  SecondOrderCone balanced(std::array<double, 2> /*sizes*/, Span /*factors*/) const {
    return *this;
  }
};

// The terms of -|u|.
void tail_terms(View u, Span out);

}  // namespace subgrad
