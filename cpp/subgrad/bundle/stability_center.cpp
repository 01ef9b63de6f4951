#include "subgrad/bundle/stability_center.hpp"

#include "subgrad/master/tuning.hpp"
#include "subgrad/problem/convexity_watch.hpp"

namespace subgrad {

Figures Standing::priced_figures(const Trial& trial) const {
  Figures figures = trial.figures;
  if (!quasiconvex_) figures.violation_gain = price_ * trial.distance;
  return figures;
}

bool Standing::is_improved_by(const Trial& trial) const {
  if (!trial.finite()) return false;
  if (!quasiconvex_) return merit(trial) < merit();
  const Verdict& verdict = run_.verdict();
  if (!verdict.feasible(center_.figures)) return true;
  return verdict.feasible(trial.figures) && trial.figures.fun < center_.figures.fun;
}

bool Standing::contradicts_convexity() const {
  if (quasiconvex_ || center_.figures.violation.absolute > 0) return false;
  const double terms = proof_->lagrangian().constant_size() + std::abs(lower()) + 1;
  return -gap() > kSinglePrecision * terms;
}

void Standing::offer(const Trial& trial) {
  Figures figures = priced_figures(trial);
  // Until the multipliers have priced a violation, it might have gained anything.
  if (trial.distance > 0 && price_ == 0 && !quasiconvex_) figures.violation_gain = kInfinity;
  run_.offer(trial.x, figures);
}

bool Standing::take_proof(const CertificatePtr& proof) {
  if (!proof) return false;
  run_.offer(proof);
  const Bound bound = run_.verdict().strict_bound(proof, center_.x);
  if (bound.local > local_bound_) {
    local_proof_ = proof;
    local_bound_ = bound.local;
  }
  const bool better = quasiconvex_ ? bound.local > bound_.local : !bound_.at_least(bound);
  if (!better) return false;
  proof_ = proof;
  bound_ = bound;
  return true;
}

void Standing::move_to(Trial trial) {
  center_ = std::move(trial);
  bound_ = run_.verdict().strict_bound(proof_, center_.x);
  local_bound_ = local_proof_ == proof_
                     ? bound_.local
                     : run_.verdict().strict_bound(local_proof_, center_.x).local;
}

void Standing::follow_price(double price) {
  constexpr double kMostChange = 2;  // one step's multipliers are rough
  if (price > 0)
    price_ = price_ > 0 ? clip(price, price_ / kMostChange, price_ * kMostChange) : price;
}

void Standing::raise_price() {
  boost_ = std::min(tuning::kBoost * boost_, tuning::kMostBoost);
  if (price_ == 0) price_ = center_.distance > 0 && gap() < 0 ? -gap() / center_.distance : 1;
}

void Standing::set_distance(double distance) {
  if (distance > 0) price_ *= center_.distance / distance;
  center_.distance = distance;
}

}  // namespace subgrad
