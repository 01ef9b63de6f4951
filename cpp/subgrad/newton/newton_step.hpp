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

  // Far from the center, the model of a cap may exclude every point. This turns the problem into
  // that of lowering the capped losses, which is then to be solved.
  void seek_feasibility();
  bool is_infeasible() const { return is_infeasible_; }
  // Ends the run if the other constraints conflict.
  bool proves_infeasible() const;
  bool has_point() const { return has_point_; }
  const Vector& point() const { return point_; }
  // The model's own, whose rows are the problem's.
  const Residuals& residuals() const { return residuals_; }
  // By model, its factor in the Lagrangian.
  Vector prices() const;
  // The problem's, from the model's duals. It takes a pass over each smooth loss, and may be null.
  CertificatePtr certificate() const;

 private:
  bool is_one_root() const;
  size_t cut_of(Owner block) const;
  void take_caps(Duals& duals) const;

  Run& run_;
  std::span<const NewtonModel> models_;
  Problem problem_;
  View center_;
  Vector point_;
  bool seeks_feasibility_ = false;
  bool is_infeasible_ = false;
  bool has_point_ = false;
  Residuals residuals_;
  CertificatePtr certificate_;
};

}  // namespace subgrad
