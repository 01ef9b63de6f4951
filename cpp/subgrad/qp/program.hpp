// What every projection solves: a linear, quadratic or second-order cone program, well scaled.
#pragma once

#include "subgrad/kernels/rows.hpp"
#include "subgrad/rows/cuts.hpp"

namespace subgrad {

// Minimise <cost, z> + <Hz, z> / 2 plus the losses, over lower <= z <= upper and the other rows.
// The rows have length 1, but for those of cones.
struct Program : Cuts {
  Vector lower;
  Vector upper;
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

  size_t variables() const { return lower.size(); }
  size_t size() const = delete;  // of the rows or of the variables?
  bool has_dense_rows() const { return 3 * rows.entries() > rows.size() * variables(); }
  bool separable() const { return coupling.size() == 0; }
  bool has_cones() const { return !cones.empty(); }
  // Whether it has no cones and no dual bounds.
  bool polyhedral() const { return std::ranges::all_of(info, &RowInfo::is_linear); }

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
