#include "subgrad/cones/exponential.hpp"

#include <utility>

namespace subgrad {

ExponentialCone::Mean ExponentialCone::mean(double p, double q) const {
  const double value = q * (log_ratio(p, q) + log_unit_);
  return {value, q, value - q, q};
}

double ExponentialCone::least_dual_of_q(View y) const {
  return y[2] > 0 ? y[2] * (log_ratio(y[2], y[0]) + log_unit_ - 1) : 0;
}

// Where q is a constant, as it mostly is, raising its dual changes no residual.
void ExponentialCone::move_into_dual(Span y) const {
  if (y[0] <= 0) y[0] = y[2] = 0;
  y[2] = std::max(y[2], 0.0);
  y[1] = std::max(y[1], least_dual_of_q(y));
}

void ExponentialCone::dual_terms(View y, Span out) const {
  assign(Triple{y[2], y[1], -least_dual_of_q(y) - y[2]}, out);
}

ExponentialCone ExponentialCone::balanced(std::array<double, 2> sizes, Span factors) const {
  factors[0] = power_of_two(sizes[1] / sizes[0]);
  ExponentialCone scaled = *this;
  scaled.log_unit_ -= std::log(factors[0]);
  return scaled;
}

Triple ExponentialCone::to_primal(View y) const {
  return {y[0], y[2], y[1] + (1 - 2 * log_unit_) * y[2]};
}

// With h = 1 / (q y_u), the equations come to h + ln(1 + h) = the depth of y over y_u.
Triple ExponentialCone::shadow_of(View y) const {
  const double depth = std::max((y[1] - least_dual_of_q(y)) / y[2], kEpsilon);
  const double h = root_from_left(depth / 2, [depth](double x) {
    return std::pair(x + std::log1p(x) - depth, 1 + 1 / (1 + x));
  });
  const double p = (1 + 1 / h) / y[0];
  const double q = 1 / (h * y[2]);
  return {p, q, 1 / y[2] - mean(p, q).value};
}

}  // namespace subgrad
