// A fit: one loss with curvature, and beside it a function of each variable alone,
//
//   cost_j x_j + l1_j |x_j| + l2_j x_j^2 / 2,   between the bounds of a box.
#pragma once

#include <optional>

#include "subgrad/master/variable_bounds.hpp"
#include "subgrad/problem/functions/smooth_loss.hpp"
#include "subgrad/problem/problem.hpp"

namespace subgrad {

struct FitForm {
  FunctionPtr term;  // the loss
  Loss loss;
  CurveKind curve = CurveKind::kNone;
  FunctionPtr polynomial{};  // null if there is none
  Vector cost{};
  Vector l1{};
  Vector l2{};
  VariableBounds bounds{};

  // Empty unless the problem is of this form.
  static std::optional<FitForm> of(const Problem& problem);

  const LossData& data() const { return *loss.rows->stored(); }
  // Whether the loss has one curvature everywhere, as squares do.
  bool is_quadratic() const {
    return curve == CurveKind::kNone && std::isinf(loss.dual_bounds.distance_to_kink(0));
  }
  // The square root of each row's curvature at x. Beyond a kink, where there is none, a row gets
  // this share of its secant's, with all of which the model would lie above the loss.
  Vector root_curvatures(View x, double share, Context& context) const;

  // Where the loss has the slope g in x_j: the subgradient of the objective that is nearest to 0,
  // counting those of the bounds.
  double least_slope(size_t j, double x, double g) const;
};

}  // namespace subgrad
