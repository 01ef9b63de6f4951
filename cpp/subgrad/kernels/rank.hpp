// A = Q R with the columns of A reordered, largest remainder first.
#pragma once

#include "subgrad/kernels/vector.hpp"

namespace subgrad {

struct PivotedQr {
  std::vector<size_t> order;  // column k of R belongs to column order[k] of A
  Vector lower;               // R^T, row by row in a square
};

// `rows` holds at least `size` rows of `size` entries.
PivotedQr pivoted_qr(View rows, size_t size);

}  // namespace subgrad
