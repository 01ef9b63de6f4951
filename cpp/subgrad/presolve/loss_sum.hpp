// The objective of the reduced problem, or one of its caps: a sum of losses and an affine function.
#pragma once

#include <deque>

#include "subgrad/presolve/reductions.hpp"
#include "subgrad/presolve/row_store.hpp"
#include "subgrad/rows/loss_rows.hpp"
#include "subgrad/run/result.hpp"

namespace subgrad {

// A loss row's multiplier is `shift` times its owner's price, which went into the slope, plus
// `factor` times its own in the reduced problem.
struct LossSource {
  const LossRow* row;
  double shift;
  double factor;
};

class LossSum {
 public:
  // `places` has each variable's among the `size` that are kept. It and the reductions must outlive
  // their use. There will be at most this many rows.
  LossSum(const Reductions& reductions, std::span<const size_t> places, size_t size, size_t rows,
          bool dense);

  const Vector& slope() const { return slope_; }
  double offset() const { return offset_; }

  // Adds factor * (<row, x> - target).
  void add_affine(double factor, Row row, double target);
  // For a row with two kinks, or with one between finite dual bounds.
  void add_loss(const LossRow& row);
  // Adds the linear part, with the slope `shift`, of the row's loss.
  void add_shift(const LossRow& row, double shift);

  void add_curve(const CurveRow& row);

  // Once all rows are in, makes it a cap, and returns the upper bound of its losses and its slope.
  // Exponentials alone are capped through their logarithm, which Newton's model fits far better.
  double cap();
  // From the multiplier of that cap.
  double price_of(double multiplier) const {
    return takes_log_ ? multiplier / -offset_ : multiplier;
  }

  // Once all rows are in. Rows that `last`, if given, has too are taken over from it, so that a
  // workspace knows them again.
  std::vector<FunctionPtr> make_losses(LossSum* last);
  void restore_multipliers(const Result& result, double price, Span multipliers) const;

 private:
  // Rows with the same dual bounds but for a weight.
  struct Group {
    DualBounds dual_bounds;
    bool is_short;  // its rows have one or two entries, as a regularizer's, and are sampled apart
    RowStore rows;
    Vector targets{};
    Vector weights{};
    std::vector<LossSource> sources{};
    LossRowsPtr loss{};
  };

  // Rows with the same curve.
  struct Curves {
    RowStore rows;
    Vector offsets{};
    Vector weights{};
    Vector tilts{};
    std::vector<const CurveRow*> sources{};
    LossRowsPtr loss{};
  };

  // Returns false if the row needs a new group, there are enough, and another shift can avoid it.
  bool add_to_group(const LossRow& row, double shift);

  const Reductions& reductions_;
  std::span<const size_t> places_;
  size_t most_rows_;
  bool dense_;
  Vector slope_;
  double offset_ = 0;
  std::deque<Group> groups_;
  std::map<CurveKind, Curves> curves_;
  bool takes_log_ = false;
};

}  // namespace subgrad
