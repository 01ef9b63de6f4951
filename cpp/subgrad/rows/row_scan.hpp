// The pass over stored rows that finds their worst violation and the nearest of them.
#pragma once

#include "subgrad/kernels/matrix.hpp"
#include "subgrad/rows/context.hpp"
#include "subgrad/rows/cuts.hpp"
#include "subgrad/rows/query.hpp"
#include "subgrad/rows/selection.hpp"

namespace subgrad {

// lower <= Ax <= upper
struct StoredRows {
  Matrix a;
  Strided lower;
  Strided upper;

  // Appends row i as the cut of the block's member `number`.
  void append(size_t i, size_t number, bool recession, Cuts& out) const;

  // Includes a row's violation at x, whose norm is given, on the scale that `tol` applies to.
  void include(size_t i, View x, double x_norm, double product, double row_square,
               Violation& violation) const;
};

struct RowScan {
  Violation violation;
  // Nearest first, keyed by the distance from x to the row's nearer bound; negative if violated.
  std::vector<Ranked> near;
  // No other row is nearer than this.
  double horizon = kInfinity;
};

// The bound of a row's recession cone: finite bounds become 0.
inline double homogeneous(double limit) { return std::isinf(limit) ? limit : 0; }

RowScan scan_rows(const StoredRows& rows, const Query& query, Context& context);

}  // namespace subgrad
