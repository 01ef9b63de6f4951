// Exponential cones q ln(q / p) <= u that only put a smooth curve on one row. A variable t with a
// cost is alone in one of the three rows, and another row is a constant:
//
//   t in   constant   the curve
//   p      q          exp(-u / q)
//   u      q          -ln p
//   u      p          q ln q
//
// A logistic loss is two of the first kind, exp(-t) + exp(r - t) <= 1, with the cost on that t.
#pragma once

#include <optional>

#include "subgrad/presolve/flat_program.hpp"
#include "subgrad/rows/curve.hpp"

namespace subgrad {

// Its variables cost constant + weight * (curve(r) - tilt * r), where r = factor * <row, x> +
// offset without them.
struct CurveRow {
  CurveKind curve = CurveKind::kNone;
  size_t row = 0;
  double factor = 1;
  double offset = 0;
  double weight = 0;
  double tilt = 0;
  double constant = 0;
  Owner owner = kObjective;
  size_t variable = 0;  // that has the cost
  size_t cone = 0;      // the first row of the cone that has `row`
  // Of a logistic loss: the first row of its other cone, and the row that adds up the two.
  size_t partner = kAll;
  size_t sum = kAll;

  // Each is empty unless the cone, or the linear row, is of its kind.
  static std::optional<CurveRow> of_cone(const FlatProgram& program, const Block& cone);
  static std::optional<CurveRow> of_sum(const FlatProgram& program, size_t sum);

  // Sets its variables in x, where they must be zero.
  void restore_point(const FlatProgram& program, Span x) const;
  // From the multiplier y of r. `price` is what its owner is multiplied by in the Lagrangian.
  void restore_multipliers(const FlatProgram& program, double y, double price,
                           Span multipliers) const;
};

}  // namespace subgrad
