// A linear change of coordinates u = S L^T z, for a diagonal S and an optional triangular L.
#pragma once

#include "subgrad/kernels/cholesky.hpp"
#include "subgrad/kernels/rows.hpp"

namespace subgrad {

class Metric {
 public:
  // L covers the first variables only.
  explicit Metric(Vector scale, std::optional<Cholesky> factor = {})
      : scale_(std::move(scale)), factor_(std::move(factor)) {}

  double scale(size_t j) const { return scale_[j]; }

  void apply(Span z) const;
  void undo(Span u) const;
  void apply_to_slope(Span g) const;
  // Appends the row in the new coordinates.
  void append_row(Row row, Rows& out) const;

 private:
  Vector scale_;
  std::optional<Cholesky> factor_;
};

}  // namespace subgrad
