// The rows of a loss that this process holds.
#pragma once

#include "subgrad/kernels/matrix.hpp"

namespace subgrad {

// The residuals are A x + b_sign * b. Rows are numbered from the matrix's `first_row`.
struct LossData {
  // Each task of a pass has sums of its own, so that these do not depend on the threads.
  static constexpr size_t kMostTasks = 32;

  Matrix a;
  Strided b;
  Strided weights;
  double b_sign;
  Strided tilts = repeated(kZero);  // of a smooth loss, as Poisson's counts are
};

}  // namespace subgrad
