// Free variables that the standard form writes as a difference of two with lower limits.
#pragma once

#include "subgrad/presolve/reductions.hpp"

namespace subgrad {

// The column and the cost of `minus` are -ratio times those of `plus`, so all that counts of the
// two is plus - ratio * minus.
struct SplitVariable {
  size_t plus;
  size_t minus;
  double ratio;

  // Takes that difference from x[plus], and leaves one of the two at its limit.
  void restore(const VariableLimits& limits, Span x) const;
};

// Among the variables that are left.
std::vector<SplitVariable> find_split_variables(const FlatProgram& program, const Lifting& lifting);

}  // namespace subgrad
