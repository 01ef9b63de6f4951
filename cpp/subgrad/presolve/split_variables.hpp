// Free variables that the standard form writes as a difference of two with lower bounds.
#pragma once

#include "subgrad/presolve/reductions.hpp"

namespace subgrad {

// The column and the cost of `minus` are -ratio times those of `plus`, so all that counts of the
// two is plus - ratio * minus.
struct SplitVariable {
  size_t plus;
  size_t minus;
  double ratio;

  // Takes that difference from x[plus], and leaves one of the two at its bound.
  void restore(const VariableBounds& bounds, Span x) const;
};

// Among the variables that are left.
std::vector<SplitVariable> find_split_variables(const FlatProgram& program,
                                                const Reductions& reductions);

}  // namespace subgrad
