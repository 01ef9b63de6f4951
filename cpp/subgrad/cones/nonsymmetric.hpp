// What the exponential and the power cone share. Each has three rows (p, q, u), and a concave mean
// g(p, q) that is homogeneous of degree 1. The cone is p, q >= 0 and g + u >= 0, and for a
// two-sided one g - u >= 0 too. Its barrier is
//
//   F = -ln(g + u) - [ln(g - u)] - a ln p - b ln q
//
// and its scaling and corrector are Dahl and Andersen's.
#pragma once

#include "subgrad/cones/cone.hpp"

namespace subgrad {

using Triple = std::array<double, 3>;

class NonsymmetricCone : public Cone, public ConeBarrier {
 public:
  // Its Hessian is -curvature n n^T, where n = (1 / p, -1 / q).
  struct Mean {
    double value;
    double by_p;  // p dg/dp
    double by_q;  // q dg/dq
    double curvature;
  };
  struct Shape {
    bool is_two_sided;
    double a;
    double b;
    double power_of_p;  // in the curvature, which has the rest of degree 1 in q
  };

  // For p, q > 0.
  virtual Mean mean(double p, double q) const = 0;
  virtual Shape shape() const = 0;

  double violation(Span s) const final;
  const ConeBarrier& barrier() const final { return *this; }

  size_t degree() const final { return 3; }
  void move_inside(Span s, Span y, double length, double dual_size) const final;
  double primal_step(View x, View d, double most) const final;
  double dual_step(View x, View d, double most) const final;
  void scale(View s, View y, ConeScaling& scaling) const final;
  void aim(const Predicted& from, const ConeScaling& scaling, double product, Span out) const final;

 protected:
  ~NonsymmetricCone() = default;

 private:
  // A linear map that takes the dual cone onto the cone.
  virtual Triple to_primal(View y) const = 0;
  // The s with -F'(s) = y.
  virtual Triple shadow_of(View y) const = 0;

  bool contains(Triple s) const;
};

// ln(a / b), also where that ratio is out of range.
inline double log_ratio(double a, double b) {
  return std::isnormal(a / b) ? std::log(a / b) : std::log(a) - std::log(b);
}

// The root of a concave, rising function, from a positive point to the left of it. The function
// returns its value and its slope.
template <class Function>
double root_from_left(double x, const Function& function) {
  constexpr int kMostSteps = 100;
  constexpr double kLastStep = 1e-8;  // of x, so that the next would be rounding
  for (int k = 0; k < kMostSteps; ++k) {
    const auto [value, slope] = function(x);
    x -= value / slope;
    if (!(std::abs(value) > kLastStep * x * slope)) break;
  }
  return x;
}

}  // namespace subgrad
