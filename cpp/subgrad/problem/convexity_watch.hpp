// Catches a nonconvex oracle or a wrong subgradient: a cut that lies above a returned value.
#pragma once

#include "subgrad/rows/cuts.hpp"

namespace subgrad {

// An oracle may compute in single precision, so its values are trusted to this share of their
// terms.
inline constexpr double kSinglePrecision = 5e-7;

// Whether the cut exceeds `value`, its function's at x, by more than single precision explains.
bool lies_above(Row row, const RowInfo& cut, View x, double value);

// Remembers the latest points with their values, to try each new cut on them.
class ConvexityWatch {
 public:
  explicit ConvexityWatch(size_t size);

  // Tries the cuts from `first` on at x, and those from `first_new` on, which were taken at x, at
  // the remembered points. Returns one that is wrong, or null. `heights` are the values of the
  // objective's terms.
  const RowInfo* check(const Cuts& cuts, size_t first, size_t first_new, View x, View heights,
                       double violation);

 private:
  struct Visit {
    Vector x;
    Vector heights;
    double violation;
  };

  size_t capacity_;
  size_t count_ = 0;
  std::vector<Visit> visits_;
};

}  // namespace subgrad
