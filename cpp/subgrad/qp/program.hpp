// What the QP solvers take: a linear, quadratic or second-order cone program, well scaled.
#pragma once

#include "subgrad/kernels/rows.hpp"
#include "subgrad/rows/cuts.hpp"

namespace subgrad {

// Minimise <cost, z> + <Hz, z> / 2 plus the losses, over lower <= z <= upper and the other rows.
// The rows have length 1, but for those of cones and caps. The losses under a cap are no part of
// the objective, and their duals are multiples of the cap's.
struct Program : Cuts {
  Vector lower;
  Vector upper;
  Vector cost;
  Vector diagonal;  // of H
  Rows coupling;    // the rest of H, with both triangles; no rows if H is diagonal

  explicit Program(size_t size)
      : lower(size, -kInfinity), upper(size, kInfinity), cost(size), diagonal(size) {}

  size_t variables() const { return lower.size(); }
  // NOLINTNEXTLINE(bugprone-derived-method-shadowing-base-method): it could mean rows or variables
  size_t size() const = delete;
  bool has_dense_rows() const { return rows.are_dense(variables()); }
  bool separable() const { return coupling.size() == 0; }
  bool has_cones() const { return !cones.empty(); }
  bool has_caps() const { return std::ranges::any_of(info, &RowInfo::is_cap); }
  // Whether it has no cones, no caps and no loss rows.
  bool polyhedral() const { return std::ranges::all_of(info, &RowInfo::is_linear); }

  // With no upper bound and no curvature. Returns its number.
  size_t add_variable(double least, double price = 0);
  // H += factor * M, for a symmetric M of the first `size` variables, given row by row.
  void add_to_hessian(double factor, View matrix, size_t size);
  // H = I and no cost.
  void seek_nearest();
  Program without_rows() const;
  // Of each row at z, as a working set takes them.
  Vector slacks(View z) const;
  // out += H z
  void add_curvature(View z, Span out) const;
  Vector gradient(View z) const;
  // Whether the rows under these duals contradict the variables' bounds, by more than rounding.
  bool is_farkas_certificate(View duals, bool beyond_row_rounding) const;
};

// A point, and a multiplier for each of the first rows; later ones have none yet.
struct Iterate {
  Vector z;
  Vector duals;
};

}  // namespace subgrad
