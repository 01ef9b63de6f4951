// A loss as the pool holds it: the rows near their kinks at a center, and all others aggregated.
// That is a lower bound on the loss, and exact around the center. It is solved on samples that
// grow, each centered at the solution of the last, until a complete pass finds no aggregated row on
// the wrong side of its kink (Clarkson; Portnoy and Koenker). While the center is rough the near
// rows are many, and an importance sample stands for them.
#pragma once

#include <optional>

#include "subgrad/master/lift.hpp"
#include "subgrad/master/pooled_loss.hpp"
#include "subgrad/problem/functions/loss.hpp"

namespace subgrad {

class LossModel {
 public:
  // Points are lifted, and a CVaR's t is the variable of its group.
  LossModel(const Loss& loss, RowInfo::Group group, const Lift& lift, Context& context);

  RowInfo::Group group() const { return group_; }

  // Whether the model is exact around its center, and whether it is the loss itself.
  bool complete() const {
    return has_center() && query_.fraction == 1 && query_.sampling_rate == 1;
  }
  bool whole() const { return complete() && query_.takes_all(); }
  // For when its last model goes into the pool.
  const std::shared_ptr<const PooledLoss>& note_pooled() {
    pooled_is_exact_ = whole() || (complete() && !has_kinks());
    return pooled_;
  }
  // The share of the way from the center to the point over which the model stays nearly exact.
  double trusted_share(View lifted) const;

  // Before the first model, for a start that is near the solution.
  void trust_start();
  // Sets a CVaR's t to where the tail of the sample ends.
  void guess_threshold(Span lifted) const;

  // Makes the point the center, on the next sample or with more near rows, and appends the new
  // model. Returns the loss there, if the pass shows it.
  std::optional<double> aggregate(View lifted, bool was_trusted, Cuts& out, Context& context);
  // For another solve, whose loss has the same rows. Appends a new model and returns true, unless
  // the pool's is exact everywhere. Far rows keep their sides, so a model for other dual bounds
  // needs no pass as long as the near rows can make up the change.
  bool follow(const Loss& loss, View lifted, Cuts& out, Context& context);
  bool can_follow(const Loss& loss) const;

  // Appends the present model's sample of rows, if its own rows do not show the data.
  void add_sample(Cuts& out) const;

 private:
  // The sample's rows that change sides on the way from the center to a point.
  struct Crossings {
    size_t near = 0;
    Vector aggregated;  // the share of the way at which each does
  };

  bool has_center() const { return passes_ > 0; }
  Vector move_to(View lifted) const;
  double shift_of(View lifted) const {
    return loss_.tail > 0 ? lifted[threshold_] / loss_.factor : 0;
  }
  Vector sample_residuals(View lifted) const;
  double share_for(double fraction) const;
  Crossings crossings_to(View lifted) const;
  double error_left_at(View lifted) const;
  void choose_next_reading(bool was_trusted, double error_left);
  void choose_radii();
  std::optional<double> value_of(const Aggregate& aggregate) const;
  bool has_kinks() const { return std::isfinite(loss_.dual_bounds.distance_to_kink(0)); }
  Aggregate read(Context& context);
  void restate(Aggregate& aggregate, const DualBounds& last, Context& context);
  // Takes the near rows out of the aggregate.
  void append(Aggregate& aggregate, Cuts& out, Context& context);
  void append_rows(Aggregate& aggregate, Cuts& out, Context& context);
  double append_squares(const Aggregate& aggregate, const PooledLoss& pooled, Span slope,
                        Cuts& out) const;
  RowInfo loss_row(double target, DualBounds dual_bounds) const;

  Loss loss_;
  RowInfo::Group group_;
  size_t threshold_;
  size_t size_;
  size_t width_;  // which sets the sizes of the samples

  AggregateQuery query_;
  int passes_ = 0;
  double share_ = 1;  // of the rows read, that are near
  double least_room_;
  double room_ = least_room_;  // for near rows, beyond which they are sampled
  int rounds_on_all_rows_ = 0;
  double drift_ = 0;        // the share of near rows that the last change of the dual bounds took
  double least_share_ = 0;  // for the next pass
  bool pooled_is_exact_ = false;    // everywhere
  std::optional<Aggregate> last_;   // if more solves will follow
  std::optional<Aggregate> total_;  // of all rows under the dual 1
  Vector hessian_;                  // of squares, once all rows have been read

  Aggregate sample_;
  Vector sample_squares_;    // of the rows' lengths
  Vector sample_at_center_;  // residuals
  std::vector<bool> is_near_;
  std::optional<SquaresAggregator> squares_aggregator_;
  std::shared_ptr<const PooledLoss> pooled_;
};

}  // namespace subgrad
