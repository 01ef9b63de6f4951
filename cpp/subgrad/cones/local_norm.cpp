#include "subgrad/cones/local_norm.hpp"

namespace subgrad {

// Completing the square in du leaves, in the relative moves (x, y) of p and q,
//
//   k (x - y)^2 + m (by_p x + by_q y)^2 + a x^2 + b y^2
//
// whose determinant is a sum of positive terms.
LocalNorm::LocalNorm(const NonsymmetricCone& cone, View s)
    : p_(s[0]), q_(s[1]), shape_(cone.shape()), g_(cone.mean(p_, q_)) {
  const double rounding = kEpsilon * (std::abs(g_.by_p) + std::abs(s[2]));
  inverse_depths_[0] = 1 / std::max(g_.value + s[2], rounding);
  if (shape_.is_two_sided) inverse_depths_[1] = 1 / std::max(g_.value - s[2], rounding);
  const auto [above, below] = inverse_depths_;
  const double sum = square(above) + square(below);
  third_ = std::sqrt(sum);
  tilt_ = (above - below) * (above + below) / sum;
  const double k = g_.curvature * (above + below);
  const double m = 4 * square(above * below) / sum;
  const double a = shape_.a;
  const double b = shape_.b;
  const double determinant = a * b + k * (a + b) + m * (a * square(g_.by_q) + b * square(g_.by_p)) +
                             k * m * square(g_.value);
  first_ = std::sqrt(k + m * square(g_.by_p) + a);
  shear_ = (m * g_.by_p * g_.by_q - k) / first_;
  second_ = std::sqrt(determinant) / first_;
}

Triple LocalNorm::central_dual() const {
  const auto [above, below] = inverse_depths_;
  return {((above + below) * g_.by_p + shape_.a) / p_, ((above + below) * g_.by_q + shape_.b) / q_,
          above - below};
}

// For a depth d, that of -ln d is
//
//   (d''[u, w] d' + d'[u] d''[w] + d'[w] d''[u]) / d^2 - 2 d'[u] d'[w] d' / d^3 - d'''[u, w] / d
Triple LocalNorm::third_derivative(View u, View w) const {
  const std::array x{u[0] / p_, w[0] / p_};
  const std::array y{u[1] / q_, w[1] / q_};
  const double nu = x[0] - y[0];
  const double nw = x[1] - y[1];
  Triple sum{-2 * shape_.a * x[0] * x[1], -2 * shape_.b * y[0] * y[1], 0};
  for (size_t k = 0; k < inverse_depths_.size(); ++k) {
    const double inverse = inverse_depths_[k];
    const double side = k == 0 ? 1 : -1;
    const double du = inverse * (g_.by_p * x[0] + g_.by_q * y[0] + side * u[2]);
    const double dw = inverse * (g_.by_p * x[1] + g_.by_q * y[1] + side * w[2]);
    const double bend = inverse * g_.curvature;
    const double of_slope = -inverse * (2 * du * dw + bend * nu * nw);
    const double of_n = du * nw + dw * nu;
    sum[0] +=
        of_slope * g_.by_p + bend * (shape_.power_of_p * nu * nw - of_n - nw * x[0] - nu * x[1]);
    sum[1] += of_slope * g_.by_q +
              bend * ((1 - shape_.power_of_p) * nu * nw + of_n + nw * y[0] + nu * y[1]);
    sum[2] += of_slope * side;
  }
  return {sum[0] / p_, sum[1] / q_, sum[2]};
}

Triple LocalNorm::of_primal(View d) const {
  const double x = d[0] / p_;
  const double y = d[1] / q_;
  return {first_ * x + shear_ * y, second_ * y,
          third_ * (tilt_ * (g_.by_p * x + g_.by_q * y) + d[2])};
}

Triple LocalNorm::to_primal(Triple local) const {
  const double y = local[1] / second_;
  const double x = (local[0] - shear_ * y) / first_;
  return {p_ * x, q_ * y, local[2] / third_ - tilt_ * (g_.by_p * x + g_.by_q * y)};
}

Triple LocalNorm::of_dual(View y) const {
  const double first = (p_ * y[0] - tilt_ * g_.by_p * y[2]) / first_;
  return {first, (q_ * y[1] - tilt_ * g_.by_q * y[2] - shear_ * first) / second_, y[2] / third_};
}

}  // namespace subgrad
