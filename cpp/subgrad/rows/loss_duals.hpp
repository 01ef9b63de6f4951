// A dual for every row of a loss, held in O(n) numbers, and the passes that expand it.
#pragma once

#include <memory>

#include "subgrad/rows/context.hpp"
#include "subgrad/rows/curve.hpp"
#include "subgrad/rows/dual_bounds.hpp"
#include "subgrad/rows/loss_data.hpp"

namespace subgrad {

// y_i = w_i loss'(r_i(x) - shift). Between two kinks <a_i, move> is added to that residual: x +
// move would round a small correction away.
struct LossDuals {
  Vector x;  // if it is empty, only the listed rows have a dual
  double shift = 0;
  DualBounds dual_bounds{};
  Vector move{};
  double least_residual = 0;  // a smaller one, after the move, is the rounding of an exact fit
  // The rows that have another y_i, in ascending order, and those y_i, to be clipped to the dual
  // bounds.
  std::vector<std::int64_t> listed{};
  Vector listed_duals{};
  // For a smooth loss, y_i is the slope of the row's second-order model at x, once r_i has moved by
  // <a_i, move> - move_shift. Either all rows are listed, or none.
  CurveKind curve = CurveKind::kNone;
  double move_shift = 0;
  // Between 0 and 1. It multiplies every y_i that is not listed.
  double share = 1;
};

// The loss lies above <slope, x> + constant. Each size is the same sum over absolute values.
struct DualSums {
  Vector slope;  // A^T y
  Vector slope_size;
  double constant = 0;
  double constant_size = 0;
  double mass = 0;    // the sum of y
  double weight = 0;  // that of the rows' weights
  Vector duals;       // y, unless the rows are with other processes

  // Adds the sums of other rows.
  void include(const DualSums& other);
};

DualSums sum_under_duals(const LossData& data, const LossDuals& duals, Context& context);

struct WeightedDuals {
  double weight;
  std::shared_ptr<const LossDuals> duals;
};

// y += the weighted sum, in one pass.
void add_duals(const LossData& data, std::span<const WeightedDuals> terms, Span y,
               Context& context);

}  // namespace subgrad
