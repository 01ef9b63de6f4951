// The stability center of the bundle method, with the best certificate and the duality gap.
#pragma once

#include "subgrad/bundle/trial.hpp"
#include "subgrad/run/run.hpp"

namespace subgrad {

class StabilityCenter {
 public:
  explicit StabilityCenter(Run& run) : run_(run), quasiconvex_(run.problem().quasiconvex) {}

  // The best point.
  const Trial& trial() const { return center_; }
  const CertificatePtr& certificate() const { return certificate_; }
  // It changes with the point and with each certificate.
  std::int64_t revision() const { return revision_; }
  // What that shows around the center.
  const Bound& bound() const { return bound_; }
  PrimalDual primal_dual() const { return {center_.x, penalized_residuals(center_), certificate_}; }
  // The same with the best bound within a radius, which a poor global one may have displaced.
  PrimalDual local_primal_dual() const {
    return {center_.x, penalized_residuals(center_), local_certificate_};
  }

  // merit = f + weight * distance to the constraints: an exact penalty, once the weight exceeds the
  // sum of the multipliers. The values of a quasi-convex objective say nothing, and its merit is
  // zero.
  double merit(const Trial& trial) const {
    return quasiconvex_ ? 0 : trial.residuals.fun + penalty(trial.distance);
  }
  double merit() const { return merit(center_); }
  double penalty(double distance) const { return boost_ * penalty_weight_ * distance; }
  double lower() const { return quasiconvex_ ? bound_.local : bound_.value; }
  double gap() const { return merit() - lower(); }
  bool is_improved_by(const Trial& trial) const;
  // Whether the bound lies above the value of a point that violates nothing, beyond any rounding.
  bool contradicts_convexity() const;

  // Both go to the run too. The second returns whether the certificate is the best so far.
  void offer(const Trial& trial);
  bool take_certificate(const CertificatePtr& certificate);
  void move_to(Trial trial);

  // Of a unit of distance to the constraints.
  double penalty_weight() const { return penalty_weight_; }
  void set_penalty_weight(double penalty_weight) { penalty_weight_ = penalty_weight; }
  // Moves it towards what a step's multipliers show, unless that is zero. A stale weight makes the
  // steps creep along the constraints, or stay outside them.
  void follow_penalty_weight(double penalty_weight);
  // For a gap that has closed on a point that is not feasible enough.
  void raise_penalty_weight();
  // For cuts from other points, which the center may violate more than its own.
  void take_violation(double distance, double relative_violation);
  // For a change of coordinates. The center's penalty stays as it is.
  void set_distance(double distance);

 private:
  bool gains_only_rounding(const Trial& trial) const;
  Residuals penalized_residuals(const Trial& trial) const;

  Run& run_;
  bool quasiconvex_;
  std::int64_t revision_ = 0;
  Trial center_;
  CertificatePtr certificate_;
  Bound bound_;
  CertificatePtr local_certificate_;
  double local_bound_ = -kInfinity;
  double penalty_weight_ = 0;  // as the multipliers show it
  double boost_ = 1;           // makes up for a weight that has proved too low
};

}  // namespace subgrad
