// Aggregation of a loss (Portnoy and Koenker). A row far from its kinks stays on its piece of the
// loss near x, so all such rows sum to one linear and one quadratic term. Only the near rows are
// returned as they are.
#pragma once

#include <array>
#include <memory>

#include "subgrad/rows/context.hpp"
#include "subgrad/rows/curve.hpp"
#include "subgrad/rows/dual_bounds.hpp"
#include "subgrad/rows/loss_data.hpp"

namespace subgrad {

// Estimates the leverage a^T (A^T A)^-1 a of a row, over the mean one, as kLeastSquare + sum of <a,
// p>^2 over a few random directions p with |Ap| fixed.
struct LeverageSketch {
  static constexpr double kLeastSquare =
      0.5;  // of the mean, since few directions can all miss a row

  Vector moves;  // one after another; with none, every length is 1
};

struct AggregateQuery {
  Vector x;
  double shift = 0;          // taken from every residual
  DualBounds dual_bounds{};  // of a row of weight 1
  double fraction = 1;
  // Rows whose distance to a kink, over their length, is at most the radius of their side are near.
  // Where one side is rare its rows lie far apart, so each has its own.
  std::array<double, 2> radii{-1, -1};
  LeverageSketch sketch{};
  // Importance sampling: below 1, about this share of the near rows is returned, reweighted. The
  // aggregate makes up the difference in their tangent.
  double sampling_rate = 1;
  // Whether the rows between two kinks are summed as a quadratic, and not by their tangent. If
  // `whitening` is a square matrix, they are multiplied by it first.
  bool curved = false;
  Vector whitening{};
  bool recession = false;  // as in Query
  // If set, it takes the place of the dual bounds, and all rows lie between the kinks.
  CurveKind curve = CurveKind::kNone;

  // Below and above a single kink, or between and outside of two.
  size_t side_of(double residual) const {
    const int side = dual_bounds.side(residual);
    return (dual_bounds.inverse_curvature > 0 ? side != 0 : side > 0) ? 1 : 0;
  }
  bool takes_all() const { return std::ranges::min(radii) == kInfinity; }
};

// The residual of a row is <row, x> - target.
struct NearRow {
  std::int64_t number;
  double target;
  double weight;
};

struct Aggregate {
  double rows_read = 0;
  double weight_read = 0;
  double value = 0;         // of all rows read
  double term_squares = 0;  // the sum of the squares of what that was summed from

  // The aggregated rows that count by their tangent: its value, its slope, and the sum of
  // multipliers.
  double linear_value = 0;
  Vector slope;
  double mass = 0;

  // Those that count as a quadratic. The Hessian is whitened, and only its lower triangle is set.
  double curved_value = 0;
  Vector curved_slope;
  Vector hessian;
  // Of a smooth loss: the extreme residuals of the rows that have a weight.
  double least = kInfinity;
  double most = -kInfinity;
  Rows near;
  std::vector<NearRow> near_info;

  // Adds the aggregate of later rows.
  void include(const Aggregate& other);
};

// A number in [0, 1) that is fixed for the row, and looks random.
double chance_of(std::int64_t number, std::uint64_t salt = 0);
// How near a row is. Ties are broken at the size of rounding, so that a radius can take some.
double nearness(const DualBounds& dual_bounds, double residual, const NearRow& row,
                double length_square);

// With `check`, it throws if an entry is not finite.
Aggregate aggregate_rows(const LossData& data, const AggregateQuery& query, bool check,
                         Context& context);

}  // namespace subgrad
