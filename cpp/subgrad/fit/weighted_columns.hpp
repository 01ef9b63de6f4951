// Some columns of a matrix, with row i multiplied by roots[i].
#pragma once

#include "subgrad/kernels/matrix.hpp"
#include "subgrad/rows/context.hpp"

namespace subgrad {

struct WeightedColumns {
  const Matrix& matrix;
  std::span<const size_t> columns;  // in ascending order
  View roots;

  // Appends each as a row, and calls `added` after it.
  void transpose(Rows& out, const std::function<void()>& added, Context& context) const;
  // Their products with each other, row by row. Only the lower triangle means anything.
  Vector gram(Context& context) const;
};

}  // namespace subgrad
