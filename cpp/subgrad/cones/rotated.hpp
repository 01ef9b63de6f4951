// |u|^2 <= p q, for two heads p and q that are at least 0, and the tail u.
#pragma once

#include "subgrad/cones/second_order.hpp"

namespace subgrad {

class RotatedCone final : public Cone {
 public:
  size_t heads() const override { return 2; }
  Units units() const override { return {2, {0.5, 0.5}}; }
  double violation(Span s) const override;
  void move_into_dual(Span y) const override;
  void dual_terms(View y, Span out) const override;
  // It is for the half sum and the half difference of the heads.
  const ConeBarrier& barrier() const override { return SecondOrderCone().barrier(); }

  RotatedCone balanced(std::array<double, 2> sizes, Span factors) const;
};

}  // namespace subgrad
