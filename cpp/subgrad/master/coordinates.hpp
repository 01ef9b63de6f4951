// Column scaling and whitening: z = D2 L^T P D1 (y - origin), for the lifted point y. D1 and D2 are
// diagonal. The permutation P and the triangular L are there only for nearly dependent columns.
#pragma once

#include <memory>

#include "subgrad/qp/metric.hpp"

namespace subgrad {

class Coordinates {
 public:
  // z = scales * y
  explicit Coordinates(Vector scales);
  // The first variables are then put in this order, and multiplied by the factor's transpose.
  Coordinates(Vector scales, std::vector<size_t> order, Cholesky factor);
  // The same with each z_j multiplied by stretch[j].
  Coordinates stretched(View stretch) const;

  bool whitened() const { return !order_.empty(); }
  // Whether neither is whitened, and no scale differs by more than a factor of two.
  bool resembles(const Coordinates& other) const;
  // Of a variable that is not whitened.
  double scale(size_t j) const { return scales_[j]; }
  // Of an auxiliary variable, which whitening may stretch but never mixes.
  double auxiliary_scale(size_t j) const { return scales_[j] * (whitened() ? stretch_[j] : 1); }
  View scales() const { return scales_; }

  // For differences of points, and for slopes.
  Vector of_move(View move) const;
  Vector move_of(View z) const;
  Vector of_slope(Row slope) const;
  // Appends the row, with `tail` placed from column `tail_start` on.
  void append_row(Row row, View tail, size_t tail_start, Rows& out) const;
  double length_of(Row slope) const;

 private:
  Vector reordered(const Vector& values) const;

  Vector scales_;  // applied first
  std::vector<size_t> order_;
  std::shared_ptr<const Metric> whitening_;
  Vector stretch_;  // applied last
};

}  // namespace subgrad
