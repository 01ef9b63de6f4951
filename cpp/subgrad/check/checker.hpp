// What a point and a certificate prove about the problem as given. It knows no method, and all its
// tests are the inequalities of docs/proofs.md.
#pragma once

#include "subgrad/check/certificate.hpp"

namespace subgrad {

inline constexpr double kDefaultTol = 1e-6;

struct Bound {
  double value = -kInfinity;  // no feasible point is below this
  double local = -kInfinity;  // nor one within `radius` of x below this
  double radius = kInfinity;
  double rounding = 0;  // what they were lowered by for the sake of rounding

  // The local bound in place of the other.
  Bound within_radius() const { return {local, local, radius, rounding}; }
  // A bound that holds everywhere is better than any that does not.
  bool at_least(const Bound& other) const {
    return std::pair(value, local) >= std::pair(other.value, other.local);
  }
};

// The radius of the paper's restricted dual function.
inline double local_radius(View x) { return 10 * std::max(1.0, norm(x)) * (1 + 1e-9); }

// A point with what the problem's own functions return there.
struct Primal {
  View x;
  double fun;
  Violation violation;
};

// The two sides of each inequality of the termination test.
struct Termination {
  double violation = kInfinity;  // relative, so at most `tol`
  double gap = kInfinity;        // the larger of |fun - bound| and what the violations have gained
  double allowed_gap = 0;        // tol * max(|fun|, min(1, scale))
  // The objective's scale comes from the size of its terms, and where the optimum may be zero also
  // from how far it has fallen since the start.
  bool is_nonzero = false;
  double terms = 0;
  double fall = 0;
  double least_gain = 0;  // of a move in the twelfth digit of x, or of 1
};

// The sum of |y_i| * violation_i(x), over the rows and cones that have a dual.
double weighted_violation(const Certificate& certificate, View x);

class Checker {
 public:
  Checker(const Problem& problem, double tol);

  const Problem& problem() const { return problem_; }
  double tol() const { return tol_; }

  // The least value of the Lagrangian on the domain.
  Bound bound(const Certificate& certificate, View x) const;
  // Whether the domain lets x_j go on without end against this residual.
  bool is_unbounded_against(size_t j, double residual) const {
    return !bounded_ && residual != 0 && std::isinf(residual > 0 ? lower_[j] : upper_[j]);
  }

  // `bound` is that of the certificate, and `start_fun` the objective at the start.
  Termination termination(const Primal& primal, const Certificate& certificate, const Bound& bound,
                          double start_fun) const;
  // The line search that a local bound needs: whether the Lagrangian, followed against the residual
  // that is left, has risen by the edge of the radius. It evaluates the problem once.
  bool rises_within_radius(const Primal& primal, const Certificate& certificate,
                           Context& context) const;

  // The least weighted violation on the domain, under the duals of a Farkas certificate.
  double least_violation(const Certificate& certificate, View x) const;
  // Whether that stays positive if every bound gives way by `tol` times its bound_scale.
  bool proves_infeasible(const Certificate& certificate, View x) const;

  // The one that proves more. The second may be null.
  CertificatePtr better_of(const CertificatePtr& first, const CertificatePtr& second, View x) const;

 private:
  // <slope, .> + constant
  struct Affine {
    Vector slope;
    double constant;
  };

  Affine lagrangian_of(const Certificate& certificate, View x) const;
  void charge_concavity(View z, Affine& function) const;
  double minimum(const Certificate& certificate, Affine function, View x) const;

  const Problem& problem_;
  const Domain& domain_;
  double tol_;
  bool bounded_;
  Concavity concavity_;
  double curvature_;  // the largest on the Hessian's diagonal
  Vector lower_;
  Vector upper_;
};

}  // namespace subgrad
