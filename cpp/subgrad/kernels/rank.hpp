// The one test of which columns depend on others: the R of A = Q R, with the columns reordered.
// The Gram matrix gives it cheaply, but only to the root of the rounding. So columns that are
// nearly dependent go last, and what is left of them beside the others is computed from the rows.
#pragma once

#include <functional>

#include "subgrad/kernels/cholesky.hpp"
#include "subgrad/kernels/rows.hpp"
#include "subgrad/kernels/thread_team.hpp"

namespace subgrad {

// Shares of a column left beside the others: below one whitening pays, and the other is rounding.
inline constexpr double kNearlyDependent = 1e-2;
inline constexpr double kDependent = 1e-14;

struct RankFactor {
  std::vector<size_t> order;  // column k of R belongs to column order[k] of A
  Vector lengths;             // of A's columns
  Vector lower;               // R^T row by row, for columns of length 1
  // No column is nearly dependent on those before it, and the order is A's own. Some may be empty.
  bool is_well_conditioned = false;

  // The share of column order[k] that is left beside those before it.
  double pivot(size_t k) const { return std::abs(lower[k * order.size() + k]); }
  // R^T for the columns as they are, over the longest. An empty one counts as the longest, and
  // `stand_in` takes the place of each pivot up to `least`, so that it can be inverted.
  Cholesky invertible(double least, double stand_in) const;
};

RankFactor reveal_rank(const Rows& rows, size_t columns, ThreadTeam& team,
                       const std::function<void()>& poll);

}  // namespace subgrad
