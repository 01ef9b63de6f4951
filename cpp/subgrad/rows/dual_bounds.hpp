// A convex function of a residual r, given by its conjugate:
//
//   loss(r) = max { y r - inverse_curvature y^2 / 2 : lowest <= y <= highest }
//
// The 1-norm, a quantile, a hinge, Huber's function and a square are all of this form. So is the
// equation r = 0, with infinite bounds.
#pragma once

#include "subgrad/kernels/vector.hpp"

namespace subgrad {

struct DualBounds {
  double lowest = 0;
  double highest = 0;
  double inverse_curvature = 0;

  bool operator==(const DualBounds&) const = default;

  // Those of a multiple of the function.
  DualBounds times(double factor) const {
    return {factor * lowest, factor * highest, inverse_curvature / factor};
  }
  // The nearest y to this one that price * loss allows, for a price that may be 0.
  double nearest(double y, double price = 1) const {
    return clip(y, std::isinf(lowest) ? lowest : price * lowest,
                std::isinf(highest) ? highest : price * highest);
  }
  // The steepest slope.
  double largest() const { return std::max(-lowest, highest); }
  // Whether the function is linear.
  bool fixed() const { return lowest == highest; }

  // The function is linear below one kink and above the other, and quadratic between them.
  double lower_kink() const { return inverse_curvature > 0 ? inverse_curvature * lowest : 0; }
  double upper_kink() const { return inverse_curvature > 0 ? inverse_curvature * highest : 0; }
  int side(double r) const { return (r > upper_kink() ? 1 : 0) - (r < lower_kink() ? 1 : 0); }
  double distance_to_kink(double r) const {
    return std::min(std::abs(r - lower_kink()), std::abs(r - upper_kink()));
  }

  // The best y, which is the slope.
  double multiplier(double r) const {
    if (inverse_curvature > 0) return clip(r / inverse_curvature, lowest, highest);
    return (r > 0 ? highest : 0) + (r < 0 ? lowest : 0);
  }
  double value(double r, double y) const { return y * (r - inverse_curvature * y / 2); }
  double value(double r) const { return value(r, multiplier(r)); }
};

}  // namespace subgrad
