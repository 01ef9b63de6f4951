// Linear inequalities that the problem implies. Stored rows and linearisations are both cuts.
#pragma once

#include "subgrad/domains/simple_term.hpp"
#include "subgrad/kernels/rows.hpp"
#include "subgrad/rows/dual_bounds.hpp"
#include "subgrad/rows/payload.hpp"
#include "subgrad/rows/violation.hpp"

namespace subgrad {

// Whose cut it is: the number of a constraint block, or one of these.
using Owner = std::int32_t;
inline constexpr Owner kObjective = -1;
inline constexpr Owner kDomain = -2;
inline constexpr Owner kLift = -3;   // ties an auxiliary variable to x
inline constexpr Owner kLevel = -4;  // holds the sum of those at a level

inline constexpr std::int64_t kNoKey = -1;

// With r = <row, y> - upper:
enum class Shape : std::uint8_t {
  kCut,       // of a constraint: lower <= <row, y> <= upper. Of a function: r <= f(y).
  kRow,       // the same, and one of the caller's own linear constraints
  kConeHead,  // the same, once the norm of the r of the tails that follow is added to r
  kConeTail,
  kLoss,  // the function is the sum of the dual bounds of these r
};

struct Cut {
  double lower = -kInfinity;
  double upper = kInfinity;
  Owner owner = kObjective;
  Shape shape = Shape::kCut;
  std::int64_t member = 0;    // which of its block's multipliers, or of the objective's terms
  std::int64_t key = kNoKey;  // names a cut that is the same wherever it is taken
  double magnitude = 0;       // of the terms that a linearisation's `upper` was summed from
  double given_bound = 0;     // the u of a constraint f(y) <= u
  SimpleTerm term{};          // a term left beside the row, on request (Query::keep_term)
  DualBounds dual_bounds{};
  PayloadPtr payload{};

  double bound(double dual) const { return dual > 0 ? upper : lower; }
  double violation(double product) const { return std::max(product - upper, lower - product); }
  bool linear() const { return shape == Shape::kCut || shape == Shape::kRow; }
  // What `tol` is relative to, on the side of `dual`. A method may ask for more than that, by
  // giving the constraint a smaller size.
  double tolerance_scale(Row row, double dual, double most_size = kInfinity) const;
  // The violation at x, in units of that scale.
  double relative_violation(Row row, View x, double most_size) const;
};

// The cut of a convex function with this value and subgradient at x, lowered by its rounding.
// `terms` is the size of what the value was summed from, where that may exceed it.
Cut linearization(View x, double value, View g, double terms = 0);

struct Cuts {
  Rows rows;
  std::vector<Cut> info;

  size_t size() const { return info.size(); }
  // A function's cut at x, and the highest of those from `first` on.
  double height(size_t i, View x) const { return dot(rows[i], x) - info[i].upper; }
  size_t highest(size_t first, View x) const;
  // Past the cut, and past its tails if it is the head of a cone.
  size_t end_of(size_t i) const;

  Cut& add(Row row, Cut cut);
  // Stores g sparsely if it is mostly zeros.
  Cut& add_linearization(View x, double value, View g, double terms = 0);
  void reserve_more(size_t count, size_t length);
  void keep(const std::vector<bool>& wanted);
  void clear();
};

}  // namespace subgrad
