// |u| <= p^alpha q^(1 - alpha), for 0 < alpha < 1 and two heads p and q that are at least 0. Its
// dual cone is the same for y_p / alpha and y_q / (1 - alpha).
#pragma once

#include "subgrad/cones/nonsymmetric.hpp"

namespace subgrad {

class PowerCone final : public NonsymmetricCone {
 public:
  explicit PowerCone(double alpha) : alpha_(alpha) {}

  double alpha() const { return alpha_; }

  size_t heads() const override { return 2; }
  Units units() const override { return {2, {alpha_, 1 - alpha_}}; }
  void move_into_dual(Span y) const override;
  void dual_terms(View y, Span out) const override;
  double center(size_t k) const override { return k < 2 ? 1 : 0; }
  Mean mean(double p, double q) const override;
  Shape shape() const override { return {true, 1 - alpha_, alpha_, alpha_}; }

  PowerCone balanced(std::array<double, 2> sizes, Span factors) const;

 private:
  Triple to_primal(View y) const override { return {y[0] / alpha_, y[1] / (1 - alpha_), y[2]}; }
  Triple shadow_of(View y) const override;
  // The largest |y_u| under the heads of y.
  double dual_radius(View y) const;

  double alpha_;
};

}  // namespace subgrad
