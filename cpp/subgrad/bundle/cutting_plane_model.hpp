// The cutting-plane model of the bundle method: visiting a point calls the oracles, and keeps their
// cuts in the master problem.
#pragma once

#include "subgrad/bundle/geometry.hpp"
#include "subgrad/bundle/proximal_step.hpp"
#include "subgrad/problem/convexity_watch.hpp"

namespace subgrad {

class CuttingPlaneModel {
 public:
  explicit CuttingPlaneModel(Run& run);

  Master& master() { return master_; }
  Geometry& geometry() { return geometry_; }
  // Null unless the objective has a quadratic for it.
  ProximalStep* proximal_step() { return proximal_step_.get(); }
  void drop_proximal_step() { proximal_step_.reset(); }
  // Of the last projection: the sum of its duals on the cuts of one term.
  double step_size();

  // The point nearest to the start that meets the stored rows, found without calling an oracle. It
  // ends the run if there is none.
  Vector feasible_start();
  // Ends the run if a cut contradicts a value.
  Trial visit(View x);
  // Whether a bound within a radius will do, once the gradient has vanished.
  bool accepts_small_slopes() const { return lift_.n > kMostSurroundedVariables; }

  // How far the last visit's cuts lie below the functions at another point. The constraints' is a
  // distance. Both are small across a kink, and large after a step too long for the curvature.
  double objective_error(const Trial& at) const;
  double constraint_error(const Trial& at) const;
  // The certificate of the last visit's highest objective cut alone, if it is a record, or null.
  CertificatePtr single_cut_certificate() const { return single_cut_; }

 private:
  size_t admit(const std::function<void(Cuts&)>& append);
  Trial evaluate(View x, Cuts& cuts);
  void add_objective_cuts(Trial& trial, Cuts& cuts);
  CertificatePtr certify_tangents(View x);

  Run& run_;
  Master master_;
  std::unique_ptr<ProximalStep> proximal_step_;  // has the same cuts in a pool of its own
  const Objective& objective_;
  Lift lift_;
  Geometry geometry_;
  ConvexityWatch watch_;
  size_t rows_per_pass_;
  CertificatePtr single_cut_;
  Cuts tangents_;  // the last visit's highest cut of each term
                   // Of the last visit, one cut each or none.
  Cuts highest_;
  Cuts farthest_;
};

}  // namespace subgrad
