// Chooses a point and a margin for screening: every row that may pass a switching method's test is
// violated at that point by at least that distance. Inside the domain they are x and the step bound
// h. Near its boundary, which shortens steps, the point retreats by a part of h towards the middle
// of the domain, to gain room for a margin of the rest.
#pragma once

#include "subgrad/problem/reach.hpp"
#include "subgrad/rows/context.hpp"
#include "subgrad/rows/row_scan.hpp"

namespace subgrad {

// Margins are this share too small, so that rounding never screens out a row that qualifies.
inline constexpr double kMarginRounding = 1e-12;

class RowMargin {
 public:
  // Distances are in the domain's frame, which must be `frame` if it has one.
  RowMargin(const StoredRows& rows, const Domain& domain, const Domain* frame);

  void choose(View x, const Reach& reach, Context& context);
  View point() const { return point_; }
  double margin() const { return margin_; }
  // The margin without a retreat.
  double margin_at_x() const { return margin_at_x_; }

  // The retreat has led to rows that x does not violate, so it is left off for a while.
  void pause_retreats();

 private:
  double margin_with(View room, double h) const;
  void retreat(View x, double h);
  void measure_columns(Context& context);

  const StoredRows& rows_;
  const Domain& domain_;
  const Domain* frame_;
  View point_;
  double margin_ = 0;
  double margin_at_x_ = 0;
  Vector shares_;   // each column's largest share in a row's squared norm
  Vector stretch_;  // of a coordinate's room: how much longer a move along a row may be
  Vector middle_;
  Vector retreats_;  // 1 for the coordinates that gain room towards the middle, and otherwise 0
  Vector to_middle_;
  Vector trial_;
  Vector room_;
  Vector retreated_;
  size_t pause_ = 0;
  size_t last_pause_ = 0;
};

}  // namespace subgrad
