// The cutting-plane model of the bundle method: visiting a point calls the oracles, and keeps their
// cuts in the master problem.
#pragma once

#include "subgrad/bundle/geometry.hpp"
#include "subgrad/bundle/proximal_master.hpp"
#include "subgrad/driver/tuning.hpp"
#include "subgrad/master/violations.hpp"
#include "subgrad/problem/convexity_watch.hpp"

namespace subgrad {

class CuttingPlaneModel {
 public:
  CuttingPlaneModel(Run& run, Objective objective);

  Master& master() { return master_; }
  Geometry& geometry() { return geometry_; }
  const Coordinates& coordinates() const { return master_.form().coordinates(); }
  size_t cuts_per_term() const;
  // Null unless the objective has a quadratic for it.
  ProximalMaster* proximal_master() { return proximal_.get(); }

  // These three are of the last projection's duals. The first is their sum over the cuts of one
  // term, and the second the constraints' gradient norm over that: the cost of a unit of distance.
  double step_size() const;
  double exact_penalty() const;
  CertificatePtr certificate(Run& run, View x) const;

  // As Master::admit.
  size_t admit(const std::function<void(Cuts&)>& append, Context& context);

  // The point nearest to `from` that meets the stored rows, found without calling an oracle. It
  // ends the run if there is none. `is_outside` says that `exclude` has taken `from`.
  Vector feasible_start(Run& run, View from, bool is_outside);
  // As ScaledProgram::keep_inside, after a visit to x that an oracle did not accept.
  bool exclude(View x, double margin = tuning::kRoundingMargin);
  // Ends the run if a cut contradicts a value. The center may be empty.
  Trial visit(Run& run, View x, const Trial& center);

  // The objective without its l1 term, at a trial that has a gradient.
  struct SmoothPart {
    double value;
    Vector gradient;
  };
  SmoothPart smooth_part(const Trial& trial) const;

  // How far the last visit's cuts lie below the functions at another point. The constraints' is a
  // distance. Both are small across a kink, and large after a step too long for the curvature.
  double objective_error(const Trial& at) const;
  double constraint_error(const Trial& at) const;
  // The certificate of the last visit's highest objective cut alone, if it is a record, or null.
  CertificatePtr single_cut_certificate() const { return single_cut_; }

 private:
  Trial evaluate(Run& run, View x, const Trial& center, Cuts& cuts);
  Ceilings ceilings_at(Run& run, const Trial& trial) const;
  void add_objective_cuts(Run& run, Trial& trial, Cuts& cuts);
  CertificatePtr certify_tangents(Run& run, View x);
  double violation_in_data_scaling(size_t first, View x, Context& context);

  Master master_;
  std::unique_ptr<ProximalMaster> proximal_;  // has the same cuts in a pool of its own
  const Objective& objective_;
  Lift lift_;
  Geometry geometry_;
  ConvexityWatch watch_;
  size_t rows_per_pass_;
  std::unique_ptr<ScaledProgram> data_form_;  // kept for its scales and its extent alone
  size_t data_inspections_ = 0;
  CertificatePtr single_cut_;
  Cuts tangents_;  // the last visit's highest cut of each term

  // Of the last visit, one cut each or none.
  Cuts highest_;
  Cuts farthest_;
};

}  // namespace subgrad
