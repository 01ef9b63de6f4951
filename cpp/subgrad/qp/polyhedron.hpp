// The feasible set of a Euclidean projection: lower <= z <= upper, row_lower <= Az <= row_upper.
#pragma once

#include <functional>

#include "subgrad/kernels/rows.hpp"
#include "subgrad/rows/dual_bounds.hpp"

namespace subgrad {

struct Polyhedron {
  Vector lower;
  Vector upper;
  Rows rows;  // each of unit length, or zero
  Vector row_lower;
  Vector row_upper;
  // The projection of p is clip(p - A^T duals). They are kept from one projection to the next.
  Vector duals;

  // Of the first rows, which are loss rows. Only coordinate ascent takes those.
  std::vector<DualBounds> dual_bounds;

  explicit Polyhedron(size_t size) : lower(size, -kInfinity), upper(size, kInfinity) {}

  size_t size() const { return lower.size(); }

  // Divides the row last added to `rows`, and these bounds of it, by its length, which it returns.
  double complete_row(double low, double high) {
    constexpr double kLeastLength = 1e-140;  // stands for zero, and its inverse can be squared
    const Span values = rows.values(rows.size() - 1);
    const double length = std::max(norm(values), kLeastLength);
    rescale(values, 1 / length);
    row_lower.push_back(low / length);
    row_upper.push_back(high / length);
    duals.push_back(0);
    return length;
  }

  Vector slacks(View z) const {
    Vector result(rows.size());
    rows.multiply(0, z, result);
    for (size_t i = 0; i < result.size(); ++i)
      result[i] = std::min(row_upper[i] - result[i], result[i] - row_lower[i]);
    return result;
  }

  void keep(const std::vector<bool>& wanted) {
    rows.keep(wanted);
    for (Vector* items : {&row_lower, &row_upper, &duals}) keep_items(*items, wanted);
  }

  // out = point - A^T duals
  void unconstrained_point(View point, Span out) const {
    assign(point, out);
    for (size_t i = 0; i < duals.size(); ++i) {
      if (duals[i] != 0) axpy(-duals[i], rows[i], out);
    }
  }
};

enum class Outcome : std::uint8_t {
  kFound,
  kEmpty,       // or farther away than the caller's radius
  kUnfinished,  // rounding, or a cap on the work, stopped it
};

struct ProjectionOptions {
  // A row may be violated by this share of |z| + |its bound|.
  double precision = 1e-12;
  double radius = kInfinity;
  std::function<void()> poll = [] {};
  // Asked before each pivot, with the numbers of held rows and of free variables, if it is set.
  std::function<bool(size_t held, size_t free)> may_pivot{};
  // Whether Newton's method on the dual goes first, and pivots only finish what it leaves.
  bool begins_by_newton = false;
};

}  // namespace subgrad
