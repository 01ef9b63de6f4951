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

  // A screen that holds much of the matrix is slower to read than the matrix.
  bool is_worth_screening(const Query& query) const {
    return query.fraction == 1 && !query.recession && !query.only_peaks && !query.by_variable &&
           query.rows > 0 && query.rows <= a.rows / 4;
  }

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
  double least_length = 0;  // of all rows, if the solve is a repeated one
};

// The bound of a row's recession cone: finite bounds become 0.
inline double homogeneous(double limit) { return std::isinf(limit) ? limit : 0; }

RowScan scan_rows(const StoredRows& rows, const Query& query, Context& context);
// The same for several queries with one fraction. Each tile is multiplied by all points while it is
// in the cache.
std::vector<RowScan> scan_rows(const StoredRows& rows, std::span<const Query> queries,
                               Context& context);

}  // namespace subgrad
