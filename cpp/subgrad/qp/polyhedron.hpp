// What the Euclidean projections work on: lower <= z <= upper and row_lower <= Az <= row_upper.
#pragma once

#include <functional>

#include "subgrad/kernels/rows.hpp"

namespace subgrad {

// A priced row's weight lies between these, and the row gives way in proportion to it.
struct WeightLimits {
  double lowest = -kInfinity;
  double highest = kInfinity;
  double compliance = 0;
};

struct Polyhedron {
  Vector lower;
  Vector upper;
  Rows rows;  // each of unit length, or zero
  Vector row_lower;
  Vector row_upper;
  // The projection of p is clip(p - A^T weights). They are kept from one projection to the next.
  Vector weights;

  // For the first rows, which only sweeps can take.
  std::vector<WeightLimits> priced;

  explicit Polyhedron(size_t size) : lower(size, -kInfinity), upper(size, kInfinity) {}

  size_t size() const { return lower.size(); }

  // Divides the row last added to `rows`, and these limits of it, by its length, which it returns.
  double complete_row(double low, double high) {
    constexpr double kLeastLength = 1e-140;  // stands for zero, and its inverse can be squared
    const Span values = rows.values(rows.size() - 1);
    const double length = std::max(norm(values), kLeastLength);
    rescale(values, 1 / length);
    row_lower.push_back(low / length);
    row_upper.push_back(high / length);
    weights.push_back(0);
    return length;
  }

  double slack(size_t i, double product) const {
    return std::min(row_upper[i] - product, product - row_lower[i]);
  }
  double slack(size_t i, View z) const { return slack(i, dot(rows[i], z)); }

  void keep(const std::vector<bool>& wanted) {
    rows.keep(wanted);
    for (Vector* items : {&row_lower, &row_upper, &weights}) keep_items(*items, wanted);
  }

  // out = point - A^T weights
  void pull_back(View point, Span out) const {
    assign(point, out);
    for (size_t i = 0; i < weights.size(); ++i) {
      if (weights[i] != 0) axpy(-weights[i], rows[i], out);
    }
  }
};

enum class Outcome : std::uint8_t {
  kFound,
  kEmpty,       // or farther away than the caller's radius
  kUnfinished,  // rounding, or a cap on the work, stopped it
};

struct ProjectionOptions {
  // A row may be violated by this share of |z| + |its limit|.
  double precision = 1e-12;
  double radius = kInfinity;
  std::function<void()> poll = [] {};
  // Asked before each pivot, with the numbers of held rows and of free variables, if it is set.
  std::function<bool(size_t held, size_t free)> may_pivot{};
};

}  // namespace subgrad
