// Where the level rule stands: its best point, its best proof, and the gap between the two.
#pragma once

#include "subgrad/bundle/trial.hpp"
#include "subgrad/run/run.hpp"

namespace subgrad {

class Standing {
 public:
  explicit Standing(Run& run) : run_(run), quasiconvex_(run.problem().quasiconvex) {}

  // The best point.
  const Trial& center() const { return center_; }
  const CertificatePtr& proof() const { return proof_; }
  // What that shows around the center.
  const Bound& bound() const { return bound_; }
  Evidence evidence() const { return {center_.x, priced_figures(center_), proof_}; }
  // The same with the best bound within a radius, which a poor global one may have displaced.
  Evidence local_evidence() const { return {center_.x, priced_figures(center_), local_proof_}; }

  // The value with a price for violation: an exact penalty, once the price exceeds the sum of the
  // multipliers. The values of a quasi-convex objective say nothing, and its merit is zero.
  double merit(const Trial& trial) const {
    return quasiconvex_ ? 0 : trial.figures.fun + penalty(trial.distance);
  }
  double merit() const { return merit(center_); }
  double penalty(double distance) const { return boost_ * price_ * distance; }
  double lower() const { return quasiconvex_ ? bound_.local : bound_.value; }
  double gap() const { return merit() - lower(); }
  bool is_improved_by(const Trial& trial) const;
  // Whether the bound lies above the value of a point that violates nothing, beyond any rounding.
  bool contradicts_convexity() const;

  // Both go to the run too. The second returns whether the proof is the best so far.
  void offer(const Trial& trial);
  bool take_proof(const CertificatePtr& proof);
  void move_to(Trial trial);

  // Of a unit of distance to the constraints.
  double price() const { return price_; }
  void set_price(double price) { price_ = price; }
  // Moves it towards what a step's multipliers show, unless that is zero. Proofs may be far
  // between, and a stale price makes the steps creep along the constraints, or stay outside them.
  void follow_price(double price);
  // For a gap that has closed on a point that is not feasible enough.
  void raise_price();
  // For a change of coordinates. The center's penalty stays as it is.
  void set_distance(double distance);

 private:
  Figures priced_figures(const Trial& trial) const;

  Run& run_;
  bool quasiconvex_;
  Trial center_;
  CertificatePtr proof_;
  Bound bound_;
  CertificatePtr local_proof_;
  double local_bound_ = -kInfinity;
  double price_ = 0;  // as the multipliers show it
  double boost_ = 1;  // makes up for a price that has proved too low
};

}  // namespace subgrad
