// All that is known of a row beside its entries. The problem's functions, the pool, the QP solvers
// and the checker share this one type.
#pragma once

#include <cstdint>
#include <utility>

#include "subgrad/domains/simple_term.hpp"
#include "subgrad/kernels/rows.hpp"
#include "subgrad/rows/dual_bounds.hpp"
#include "subgrad/rows/payload.hpp"

namespace subgrad {

// Whose row it is: the number of a constraint block, or one of these.
using Owner = std::int32_t;
inline constexpr Owner kObjective = -1;
inline constexpr Owner kDomain = -2;
inline constexpr Owner kLift = -3;   // ties an auxiliary variable to x
inline constexpr Owner kLevel = -4;  // holds the sum of the epigraph variables at a level
// A feasibility cut, which holds wherever an oracle is finite. Its `member` is that oracle's term
// of the objective, or kNoId if the oracle is a constraint's.
inline constexpr Owner kImplicit = -5;

inline constexpr std::int64_t kNoId = -1;

// With r = <row, x> - upper:
enum class Role : std::uint8_t {
  kCut,   // of a constraint: lower <= <row, x> <= upper. Of a function: r <= f(x).
  kRow,   // the same, and one of the caller's own linear constraints
  kCone,  // in a block of rows whose -r lie in a cone
  kLoss,  // adds dual_bounds.value(r) to the objective, or to its owner's cap
  kCap,   // r plus the losses of its owner is at most 0
};

struct RowInfo {
  double lower = -kInfinity;
  double upper = kInfinity;
  double rounding = 0;  // how far those may be from the true ones
  DualBounds dual_bounds{-kInfinity, kInfinity};
  Owner owner = kObjective;
  Role role = Role::kCut;
  bool is_aggregate = false;  // a mean of other cuts, whose entries may have cancelled
  std::int64_t member = 0;    // which of its block's multipliers, or of the objective's terms
  std::int64_t id = kNoId;    // within its group, of a row that is the same wherever it is taken
  double magnitude = 0;       // of the terms that a linearisation's `upper` was summed from
  double given_bound = 0;     // the u of a constraint f(x) <= u
  SimpleTerm term{};          // a term left beside the row, on request (Query::keep_term)
  PayloadPtr payload{};

  // A block of constraints, one term of the objective, or one loss under a cap.
  using Group = std::pair<Owner, std::int64_t>;
  Group group() const { return {owner, owner < 0 || is_loss() ? member : 0}; }

  bool is_linear() const { return role == Role::kCut || role == Role::kRow; }
  bool is_constraint() const { return owner >= 0 || owner == kImplicit; }
  bool is_cone() const { return role == Role::kCone; }
  bool is_loss() const { return role == Role::kLoss; }
  bool is_sum_of_rows() const { return is_loss() && id == kNoId; }
  bool is_cap() const { return role == Role::kCap; }
  bool is_capped() const { return is_loss() && owner >= 0; }
  bool is_equality() const { return is_linear() && lower == upper; }
  bool is_free() const { return lower == -kInfinity && upper == kInfinity; }
  // Whether it lies below the objective. A quadratic's rows Pd = 0 belong to that too, but do not.
  bool is_minorant() const { return owner == kObjective && std::isinf(lower); }

  // The sign of its dual if it has just one bound, or else zero; and that bound.
  double side() const { return (std::isfinite(upper) ? 1 : 0) - (std::isfinite(lower) ? 1 : 0); }
  double limit() const { return std::isfinite(upper) ? upper : lower; }
  // The one that a dual of this sign is on.
  double bound(double dual) const { return dual > 0 ? upper : lower; }
  double violation(double product) const {
    return std::max(product - upper, lower - product) - rounding;
  }
  // What `tol` is relative to, on the side of `dual`. A method may ask for more than that, by
  // giving the constraint a smaller size.
  double tolerance_scale(Row row, double dual, double most_size = kInfinity) const;
  // The violation at x, in units of that scale.
  double relative_violation(Row row, View x, double most_size) const;
};

}  // namespace subgrad
