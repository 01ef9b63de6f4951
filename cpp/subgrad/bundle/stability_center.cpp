#include "subgrad/bundle/stability_center.hpp"

#include "subgrad/problem/convexity_watch.hpp"

namespace subgrad {
namespace {

// The penalty grows by this factor while it is too low, short of overflow.
constexpr double kPenaltyGrowth = 4;
constexpr double kMostPenaltyGrowth = 1e30;

}  // namespace

Residuals StabilityCenter::penalized_residuals(const Trial& trial) const {
  Residuals residuals = trial.residuals;
  if (!quasiconvex_) residuals.violation_gain = penalty_weight_ * trial.distance;
  return residuals;
}

// Where the function is flat without end, its rounding grows with x, and would lure the steps away.
bool StabilityCenter::gains_only_rounding(const Trial& trial) const {
  const double gain = center_.residuals.fun - trial.residuals.fun;
  return !quasiconvex_ && gain > 0 && std::isfinite(gain) && trial.distance >= center_.distance &&
         gain < run_.unseen_rounding(trial.x) - 2 * run_.unseen_rounding(center_.x);
}

bool StabilityCenter::is_improved_by(const Trial& trial) const {
  if (!trial.finite()) return false;
  if (!quasiconvex_) return merit(trial) < merit() && !gains_only_rounding(trial);
  const TerminationCheck& termination_check = run_.termination_check();
  if (!termination_check.feasible(center_.residuals)) return true;
  return termination_check.feasible(trial.residuals) && trial.residuals.fun < center_.residuals.fun;
}

bool StabilityCenter::contradicts_convexity() const {
  if (quasiconvex_ || center_.residuals.violation.absolute > 0) return false;
  const double terms = certificate_->lagrangian().constant_size() + std::abs(lower()) + 1;
  return lower() - run_.ceiling(center_.x, merit()) > kSinglePrecision * terms;
}

void StabilityCenter::offer(const Trial& trial) {
  if (gains_only_rounding(trial)) return;
  Residuals residuals = penalized_residuals(trial);
  // Without an estimate of the multipliers, a violation might have gained anything.
  if (trial.distance > 0 && penalty_weight_ == 0 && !quasiconvex_)
    residuals.violation_gain = kInfinity;
  run_.offer_point(trial.x, residuals);
}

bool StabilityCenter::take_certificate(const CertificatePtr& certificate) {
  if (!certificate) return false;
  ++revision_;
  run_.offer_bound(certificate);
  const Bound bound = run_.termination_check().strict_bound(certificate, center_.x);
  if (bound.local > local_bound_) {
    local_certificate_ = certificate;
    local_bound_ = bound.local;
  }
  const bool better = quasiconvex_ ? bound.local > bound_.local : !bound_.at_least(bound);
  if (!better) return false;
  certificate_ = certificate;
  bound_ = bound;
  return true;
}

void StabilityCenter::move_to(Trial trial) {
  ++revision_;
  center_ = std::move(trial);
  bound_ = run_.termination_check().strict_bound(certificate_, center_.x);
  local_bound_ = local_certificate_ == certificate_
                     ? bound_.local
                     : run_.termination_check().strict_bound(local_certificate_, center_.x).local;
}

void StabilityCenter::follow_penalty_weight(double penalty_weight) {
  constexpr double kMostChange = 2;  // one step's multipliers are rough
  if (penalty_weight > 0)
    penalty_weight_ = penalty_weight_ > 0 ? clip(penalty_weight, penalty_weight_ / kMostChange,
                                                 penalty_weight_ * kMostChange)
                                          : penalty_weight;
}

void StabilityCenter::raise_penalty_weight() {
  boost_ = std::min(kPenaltyGrowth * boost_, kMostPenaltyGrowth);
  if (penalty_weight_ == 0)
    penalty_weight_ = center_.distance > 0 && gap() < 0 ? -gap() / center_.distance : 1;
}

void StabilityCenter::take_violation(double distance, double relative_violation) {
  if (distance <= center_.distance) return;
  ++revision_;
  center_.distance = distance;
  double& own = center_.residuals.scaled_violation;
  own = std::max(own, relative_violation);
}

void StabilityCenter::set_distance(double distance) {
  if (distance > 0) penalty_weight_ *= center_.distance / distance;
  center_.distance = distance;
}

}  // namespace subgrad
