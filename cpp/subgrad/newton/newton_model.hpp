// The second-order model of a smooth loss at a center, as a sum of squares that the default method
// can take. A tall loss's has the rows of its Hessian's root, and any other's the loss's own rows,
// as in iteratively reweighted least squares.
#pragma once

#include <optional>

#include "subgrad/check/certificate.hpp"
#include "subgrad/master/loss_sketch.hpp"
#include "subgrad/problem/functions/smooth_loss.hpp"

namespace subgrad {

class NewtonModel {
 public:
  NewtonModel(const SmoothLoss& loss, bool is_bounded, Context& context);

  // Squares cannot take the outer product of the slope from the rows of a wide LogSumExp.
  static bool suits(const SmoothLoss& loss);

  const SmoothLoss& loss() const { return loss_; }
  bool has_root() const { return aggregator_.has_value(); }

  // A pass over about so many rows, if it has a root, and otherwise over all.
  SmoothLoss::Reading read(View x, double rows, Context& context) const;
  void center_at(View x, SmoothLoss::Reading reading, Context& context);

  const SmoothLoss::Reading& at_center() const { return reading_; }
  const FunctionPtr& function() const { return function_; }
  double value_at_center() const { return value_at_center_; }
  // <H d, d>
  double decrement(View move) const;
  // The loss's duals that have the same A^T y as the model's have in this certificate. With
  // none, the model's are 0.
  LossDuals duals_from(const Certificate* certificate) const;

 private:
  struct Squares;

  void take_root(const SquaresAggregator& aggregator, Squares& squares, Context& context);
  void take_rows(Squares& squares, Context& context) const;
  void flatten(Span residuals) const;

  const SmoothLoss& loss_;
  bool is_bounded_;  // the domain
  std::optional<SquaresAggregator> aggregator_;
  Vector center_;
  SmoothLoss::Reading reading_;
  AggregatedSquares root_;
  double flatness_ = 1;  // of a LogSumExp: the share of the root that is left along the slope
  FunctionPtr function_;
  double value_at_center_ = 0;  // of that
};

}  // namespace subgrad
