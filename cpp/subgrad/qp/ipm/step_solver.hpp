// Solves the linearised equations of the barrier method for the moves of z and of each term's y:
//
//   H dz + sum of dy * line = -dual residual,   <line, dz> - inverse_curvature * dy = h
#pragma once

#include "subgrad/qp/ipm/kkt_system.hpp"
#include "subgrad/qp/ipm/terms.hpp"

namespace subgrad {

class StepSolver {
 public:
  StepSolver(const Terms& terms, KktSystem& system) : terms_(terms), system_(system) {}

  // Takes each term's inverse curvature, and the cones' from the point. `unit` is a typical inverse
  // curvature, a length over a multiplier, and is the cones' if the point is empty. Returns false
  // if rounding breaks the factors at any regularisation.
  bool factor(Vector inverse_curvature, const BarrierPoint& point, double unit, Context& context);
  // The direction's pairs are left at zero. `cone_h` is by row, and `accuracy` a length.
  BarrierPoint solve(View h, View cone_h, const KktResiduals& residuals, double accuracy);

  const ConeScaling& scaling(size_t cone) const { return kkt_.scalings[cone]; }

 private:
  void gather();
  double variable_regularization() const;
  double row_regularization() const;
  bool factor_regularized(Context& context);
  Vector solve_refined(const Vector& right_side, double accuracy);
  Vector product(const Vector& unknowns) const;

  const Terms& terms_;
  KktSystem& system_;
  KktDiagonal kkt_;
  Vector inverse_curvature_;  // by term, regularised
  KktDiagonal regularized_;
  double unit_ = 1;
  double trusted_accuracy_ = kInfinity;
  double regularization_ = 0;
  double least_for_variables_ = 0;
  double least_for_rows_ = 0;
  // What refinement has left in f and in h, where it missed its accuracy with these factors.
  double missed_dual_ = 0;
  double missed_primal_ = 0;
};

}  // namespace subgrad
