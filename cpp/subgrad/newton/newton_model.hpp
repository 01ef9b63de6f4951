// The second-order model of a smooth loss at a center, as a sum of squares that the default method
// can take. A tall loss's has the rows of its Hessian's root, and any other's the loss's own rows,
// as in iteratively reweighted least squares.
#pragma once

#include <optional>

#include "subgrad/check/certificate.hpp"
#include "subgrad/master/loss_sketch.hpp"
#include "subgrad/problem/functions/smooth_loss.hpp"

namespace subgrad {

// A smooth loss in the objective, or under the cap of that block.
struct SmoothTerm {
  Owner owner;
  FunctionPtr function;
};

std::vector<SmoothTerm> smooth_terms(const Problem& problem);

class NewtonModel {
 public:
  NewtonModel(SmoothTerm term, bool is_bounded, Context& context);

  // Squares cannot take the outer product of the slope from the rows of a wide LogSumExp.
  static bool suits(const SmoothLoss& loss);

  const SmoothTerm& term() const { return term_; }
  const SmoothLoss& loss() const { return loss_; }
  bool has_root() const { return aggregator_.has_value(); }

  // A pass over about so many rows, if it has a root, and otherwise over all.
  SmoothLoss::Reading read(View x, double rows, Context& context) const;
  void center_at(View x, SmoothLoss::Reading reading, Context& context);

  const SmoothLoss::Reading& at_center() const { return reading_; }
  const FunctionPtr& function() const { return function_; }
  // By how much the loss lies above that at the center.
  double offset() const { return reading_.value - value_at_center_; }
  // <H d, d>
  double decrement(View move) const;
  // The model's rows, by which a certificate lists their duals.
  const LossData* rows() const { return function_->structure().loss->rows->stored(); }
  // The loss's duals that have the same A^T y as these of the model's, which may be left empty for
  // 0.
  LossDuals duals_from(Vector y) const;

 private:
  struct Squares;

  void take_root(const SquaresAggregator& aggregator, Squares& squares, Context& context);
  void take_rows(Squares& squares, Context& context) const;
  void flatten(Span residuals) const;

  SmoothTerm term_;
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
