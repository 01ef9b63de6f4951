// q ln(q / p) <= u, which is q exp(-u / q) <= p. All three rows are heads, and the dual of q may
// have either sign. Its dual cone is y_u (ln(y_u / y_p) - 1) <= y_q.
#pragma once

#include "subgrad/cones/nonsymmetric.hpp"

namespace subgrad {

class ExponentialCone final : public NonsymmetricCone {
 public:
  size_t heads() const override { return 3; }
  Units units() const override { return {1}; }
  void move_into_dual(Span y) const override;
  void dual_terms(View y, Span out) const override;
  double center(size_t k) const override { return k < 2 ? 1 : 1 - log_unit_; }
  Mean mean(double p, double q) const override;
  Shape shape() const override { return {false, 1, 1, 0}; }

  ExponentialCone balanced(std::array<double, 2> sizes, Span factors) const;

 private:
  Triple to_primal(View y) const override;
  Triple shadow_of(View y) const override;
  double least_dual_of_q(View y) const;

  double log_unit_ = 0;  // of p, once that has been scaled
};

}  // namespace subgrad
