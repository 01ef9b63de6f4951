// The driver for sparse fits: a loss with curvature, under an l1 term or bounds, in many variables.
// It is Newton's method on a working set of columns. A pass gives the gradient of all of them.
#pragma once

#include "subgrad/fit/column_model.hpp"
#include "subgrad/run/run.hpp"

namespace subgrad {

// What serves the next solve, if that has the same squares.
struct FitMemory {
  Loss loss{};
  ColumnModel model{};
  Vector x{};
  double value = 0;  // of the loss at x, with its gradient
  Vector gradient{};
};

// Returns false, and leaves the run open, if the problem is no such fit, or if the steps stall.
bool sparse_fit(Run& run, FitMemory& memory);

}  // namespace subgrad
