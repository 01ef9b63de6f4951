// The derivatives of a nonsymmetric cone's barrier F at one point. Near the boundary the Hessian
// has lost its small eigenvalues to rounding, so it is kept as L^T L, with L in closed form.
#pragma once

#include "subgrad/cones/nonsymmetric.hpp"

namespace subgrad {

inline Triple triple_of(View x) { return {x[0], x[1], x[2]}; }

class LocalNorm {
 public:
  LocalNorm(const NonsymmetricCone& cone, View s);

  // -F'
  Triple central_dual() const;
  // F'''[u, w]
  Triple third_derivative(View u, View w) const;

  // L d, its inverse, and L^-T y.
  Triple of_primal(View d) const;
  Triple to_primal(Triple local) const;
  Triple of_dual(View y) const;

 private:
  double p_;
  double q_;
  NonsymmetricCone::Shape shape_;
  NonsymmetricCone::Mean g_;
  std::array<double, 2> inverse_depths_{};  // of g + u, and of g - u or else 0
  // In the relative moves (dp / p, dq / q, du), L has the rows (first, shear, 0), (0, second, 0)
  // and third * (tilt by_p, tilt by_q, 1).
  double first_;
  double shear_;
  double second_;
  double third_;
  double tilt_;
};

}  // namespace subgrad
