// Catches a nonconvex oracle or a wrong subgradient: a cut that lies above a returned value.
#pragma once

#include "subgrad/problem/problem.hpp"

namespace subgrad {

// An oracle may compute in single precision, so its values are trusted to this share of their
// terms.
inline constexpr double kSinglePrecision = 5e-7;
// Its value near 0 may be the rounding of terms that we cannot see: of this much, or of terms as
// large as its slope, as where it measures x from another origin.
inline constexpr double kUnseenRounding = 1e-9;

// Whether the cut exceeds `value`, its function's at x, by more than single precision explains.
bool lies_above(Row row, const RowInfo& cut, View x, double value);

// The highest that a valid cut can be at one point: for each term of the objective, and for each
// block of constraints. A term that has no entry is not tested.
struct Ceilings {
  Vector terms;
  Vector blocks{};
  double rounding = 0;  // of the terms' cuts so far
};

// From the worst violation there. An oracle may overlook one within `tol`.
Vector constraint_ceilings(const Problem& problem, double violation, double tol);

// Remembers the latest points with their values, to try each new cut on them.
class ConvexityWatch {
 public:
  explicit ConvexityWatch(size_t size);

  // Tries the cuts from `first` on at x, and those from `first_new` on, which were taken at x, at
  // the remembered points. Returns one that is wrong, or null.
  const RowInfo* check(const Cuts& cuts, size_t first, size_t first_new, View x, Ceilings ceilings);

 private:
  struct Visit {
    Vector x;
    Ceilings ceilings;
  };

  size_t capacity_;
  size_t count_ = 0;
  std::vector<Visit> visits_;
};

}  // namespace subgrad
