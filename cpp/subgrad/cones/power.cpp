#include "subgrad/cones/power.hpp"

#include <utility>

namespace subgrad {

PowerCone::Mean PowerCone::mean(double p, double q) const {
  const double value = std::isnormal(p / q) ? q * std::pow(p / q, alpha_)
                                            : std::pow(p, alpha_) * std::pow(q, 1 - alpha_);
  return {value, alpha_ * value, (1 - alpha_) * value, alpha_ * (1 - alpha_) * value};
}

double PowerCone::dual_radius(View y) const {
  const auto [p, q, u] = to_primal(y);
  return mean(p, q).value;
}

void PowerCone::move_into_dual(Span y) const {
  for (double& head : y.first(2)) head = std::max(head, 0.0);
  const double radius = dual_radius(y);
  y[2] = clip(y[2], -radius, radius);
}

void PowerCone::dual_terms(View y, Span out) const {
  const double radius = dual_radius(y);
  assign(Triple{alpha_ * radius, (1 - alpha_) * radius, -std::abs(y[2])}, out);
}

PowerCone PowerCone::balanced(std::array<double, 2> sizes, Span factors) const {
  factors[0] = std::pow(sizes[1] / sizes[0], 1 - alpha_);
  factors[1] = std::pow(sizes[1] / sizes[0], -alpha_);
  return *this;
}

// With h = (g^2 - u^2) / u^2, the equations come to
//
//   2 alpha ln(1 + c h) + 2 (1 - alpha) ln(1 + d h) - ln(1 + h) = 2 ln(radius / |y_u|)
Triple PowerCone::shadow_of(View y) const {
  constexpr double kOnAxis = 100;  // beyond this depth, u is lost beside g
  const double beta = 1 - alpha_;
  const double c = (1 + alpha_) / (2 * alpha_);
  const double d = (1 + beta) / (2 * beta);
  const double depth = clip(2 * std::log(dual_radius(y) / std::abs(y[2])), kEpsilon, kOnAxis);
  const double far = depth > 1 ? std::exp(depth) / square(mean(c, d).value) - 1 : 0;
  const double h = root_from_left(std::max(depth / 2, far), [&](double x) {
    return std::pair(
        2 * (alpha_ * std::log1p(c * x) + beta * std::log1p(d * x)) - std::log1p(x) - depth,
        (1 + alpha_) / (1 + c * x) + (1 + beta) / (1 + d * x) - 1 / (1 + x));
  });
  const double p = 2 * alpha_ * (1 / h + c) / y[0];
  const double q = 2 * beta * (1 / h + d) / y[1];
  return {p, q, -std::copysign(mean(p, q).value / std::sqrt(1 + h), y[2])};
}

}  // namespace subgrad
