// N = QR for a tall matrix N, updated in O(height * width) as its columns and rows come and go.
// Keeping Q, rather than N^T N, resolves cuts that are parallel to within 1e-13.
#pragma once

#include "subgrad/kernels/rows.hpp"

namespace subgrad {

// A vector split as Q * inside + outside, with `outside` orthogonal to the columns of N.
struct Split {
  Vector inside;
  Vector outside;
};

class ThinQr {
 public:
  explicit ThinQr(size_t most_height) : stride_(most_height), spare_column_(most_height) {}

  size_t height() const { return height_; }
  size_t width() const { return width_; }

  void reset(size_t height);

  void split(Row vector, Split& parts);
  // out += Q * weights
  void add_columns(View weights, Span out) const;
  void solve(Span x) const;             // R^-1 x
  void solve_transposed(Span x) const;  // R^-T x

  void append_column(const Split& column);
  // Keeps `parts` a split of the same vector.
  void remove_column(size_t column, Split& parts);
  void append_row(View entries);
  // Moves the last row into its place. `parts` is the split of the row's unit vector.
  void remove_row(size_t row, Split& parts);

 private:
  double* q_column(size_t j) { return &q_[j * stride_]; }
  double* r_row(size_t i) { return &r_[i * r_stride_]; }
  const double* r_row(size_t i) const { return &r_[i * r_stride_]; }
  void orthogonalize(View coefficients, Span outside);

  size_t stride_;
  size_t height_ = 0;
  size_t width_ = 0;
  size_t r_stride_ = 0;
  Vector q_;  // column by column
  Vector r_;  // row by row
  Vector spare_column_;
  Vector spare_row_;
};

}  // namespace subgrad
