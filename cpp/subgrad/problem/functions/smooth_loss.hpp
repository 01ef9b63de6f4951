// A sum of a smooth curve over the residuals of many rows, or the logarithm of a sum of
// exponentials.
#pragma once

#include "subgrad/problem/functions/loss.hpp"

namespace subgrad {

struct SmoothLoss {
  LossRowsPtr rows;
  CurveKind curve;
  double factor = 1;
  bool takes_log = false;  // of the sum

  // A pass, and what it says of the function.
  struct Reading {
    Aggregate aggregate;
    double shift = 0;  // that was taken from the residuals, so that no exponential overflows
    double scale = 0;  // that turns the aggregate's slope and Hessian into the function's
    double value = kInfinity;
    double terms = 0;
  };

  // Whether it is the relative entropy of x itself, with weights of 1.
  bool is_entropy_of_x() const;
  // The query's shift is only a guess.
  Reading read(AggregateQuery query, Context& context) const;
  // Turns sums under duals of the curve into those of an affine function below the loss. Returns
  // the factor that they lack.
  double finish(DualSums& sums) const;
};

FunctionPtr make_smooth_loss(SmoothLoss loss);

}  // namespace subgrad
