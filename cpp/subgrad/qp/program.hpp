// What every projection solves: a linear, quadratic or second-order cone program, well scaled.
#pragma once

#include "subgrad/kernels/rows.hpp"

namespace subgrad {

// A row has bounds, and a dual bound for crossing each. Its multiplier lies between -price_below
// and price_above. A constraint's dual bounds are infinite. With an inverse curvature the row is
// relaxed, by that much for each unit of its multiplier.
struct RowLimits {
  // A head and the tails after it say that the vector of upper - <row, z> is in the cone.
  enum class Kind : std::uint8_t { kLinear, kConeHead, kConeTail };

  double lower = -kInfinity;
  double upper = kInfinity;
  double price_below = kInfinity;
  double price_above = kInfinity;
  double inverse_curvature = 0;
  double rounding = 0;  // how far the bounds may be from the true ones
  Kind kind = Kind::kLinear;

  bool plain() const {
    return kind == Kind::kLinear && inverse_curvature == 0 &&
           std::isinf(std::min(price_below, price_above));
  }
  bool is_loss() const { return kind == Kind::kLinear && !plain(); }
  bool equality() const { return plain() && lower == upper; }
  bool absent() const { return lower == -kInfinity && upper == kInfinity; }
  double bound(double dual) const { return dual > 0 ? upper : lower; }
  double violation(double product) const {
    return std::max(product - upper, lower - product) - rounding;
  }
};

// Minimise <cost, z> + <Hz, z> / 2 plus the dual bounds paid, over lower <= z <= upper and the
// rows.
struct Program {
  Vector lower;
  Vector upper;
  Rows rows;  // of unit length, but for those of cones
  std::vector<RowLimits> bounds;

  Vector cost;
  Vector diagonal;  // of H
  Rows coupling;    // the rest of H, with both triangles; no rows if H is diagonal

  // The projection (3.10) of 0, which is H = I and no cost. Beyond `radius` it counts as empty.
  bool nearest = false;
  double radius = kInfinity;
  // Whether it differs little from the last program solved, so that its face is nearly the same.
  bool is_repeated = false;
  // Whether rounding has defeated a solve of it, so that accuracy now counts for more than speed.
  bool ill_conditioned = false;

  // Whether a rough point will do, one that the termination check accepts, or only the solution.
  enum class Accuracy : std::uint8_t { kRough, kTolerance, kExact };
  Accuracy accuracy = Accuracy::kTolerance;

  explicit Program(size_t size)
      : lower(size, -kInfinity), upper(size, kInfinity), cost(size), diagonal(size) {}

  size_t size() const { return lower.size(); }
  bool has_dense_rows() const { return 3 * rows.entries() > rows.size() * size(); }
  bool separable() const { return coupling.size() == 0; }
  bool has_cones() const {
    return std::ranges::any_of(
        bounds, [](const RowLimits& row) { return row.kind != RowLimits::Kind::kLinear; });
  }
  // Whether it has no cones and no dual bounds.
  bool polyhedral() const { return std::ranges::all_of(bounds, &RowLimits::plain); }

  void seek_nearest();
  Program without_rows() const;
  // out += H z
  void add_curvature(View z, Span out) const;
  Vector gradient(View z) const;
  // Whether the rows under these duals contradict the variables' bounds, by more than rounding.
  bool is_farkas_certificate(View duals) const;
};

// A point, and a multiplier for each of the first rows; later ones have none yet.
struct Iterate {
  Vector z;
  Vector duals;
};

}  // namespace subgrad
