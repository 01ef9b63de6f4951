// A sum of losses over the residuals of many rows.
#pragma once

#include "subgrad/problem/function.hpp"
#include "subgrad/rows/loss_rows.hpp"

namespace subgrad {

// factor * sum of w_i * loss(r_i). With a `tail`, it is instead the least value over t of factor *
// (t + sum of w_i * max(0, r_i - t) / (tail * sum of w_i)) (Rockafellar and Uryasev).
struct Loss {
  LossRowsPtr rows;
  DualBounds dual_bounds;
  double factor = 1;
  double tail = 0;

  // What turns the sums of an aggregate, which may be of a sample, into the function's.
  double scale_of(const Aggregate& aggregate) const;
  // The same for sums over all rows, whose weights add up to this.
  double scale_of(double weight) const;
  // Rows with a weight from all over the data, about this many, as near rows.
  Aggregate sample(size_t count, Context& context) const;
};

class LossFunction : public Function {
 public:
  explicit LossFunction(Loss loss) : loss_(std::move(loss)) {}

  double evaluate(View x, Span g, Context& context) override;
  double linearize(const Query& query, Cuts& out, Context& context) override;
  void sample_rows(size_t count, Cuts& out, Context& context) const override;
  PayloadPtr payload() const override { return payload_; }
  Structure structure() const override;

 protected:
  // The value and a subgradient at the query's point.
  virtual double tangent(const AggregateQuery& query, Span g, Context& context);
  double terms(View /*x*/) const override { return terms_; }
  void set_terms(double terms) { terms_ = terms; }
  // Those of the last subgradient, but for the factor `scale`.
  void set_duals(LossDuals duals, double scale);
  const Loss& loss() const { return loss_; }

 private:
  Loss loss_;
  double terms_ = 0;
  PayloadPtr payload_;
};

FunctionPtr make_loss(LossRowsPtr rows, DualBounds dual_bounds, double factor = 1);

}  // namespace subgrad
