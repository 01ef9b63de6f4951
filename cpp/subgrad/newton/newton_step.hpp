// One Newton step: the default method solves the problem with each smooth loss replaced by its
// model.
#pragma once

#include "subgrad/newton/inner_run.hpp"
#include "subgrad/newton/newton_model.hpp"

namespace subgrad {

class NewtonStep {
 public:
  // The models are in the order of the smooth losses. They must stay at this center meanwhile.
  NewtonStep(Run& run, std::span<const NewtonModel> models, View center);

  // Whether the model has explicit structure throughout, so that its duals are the losses' own.
  bool is_explicit();
  // `is_warm` says that the center solved a model much like this one.
  void solve(const Driver& drive, double tol, bool is_warm);

  // Ends the run if the constraints conflict.
  bool proves_infeasible() const;
  bool has_point() const { return has_point_; }
  const Vector& point() const { return point_; }
  // The model's own, whose rows are the problem's.
  const Residuals& residuals() const { return residuals_; }
  // The problem's, from the model's duals. It takes a pass over each smooth loss, and may be null.
  CertificatePtr certificate() const;

 private:
  bool is_one_root() const;

  Run& run_;
  std::span<const NewtonModel> models_;
  Problem problem_;
  Vector point_;
  bool is_infeasible_ = false;
  bool has_point_ = false;
  Residuals residuals_;
  CertificatePtr certificate_;
};

}  // namespace subgrad
