// A sum of affine functions, summed accurately and together with the size of its terms.
#pragma once

#include "subgrad/kernels/rows.hpp"

namespace subgrad {

// Kahan's summation. Without it, the error of many small terms beside a huge one would grow with
// their number.
inline void add_compensated(double term, double& sum, double& excess) {
  const double corrected = term - excess;
  const double next = sum + corrected;
  excess = (next - sum) - corrected;
  sum = next;
}

// <slope, x> + constant
class AffineSum {
 public:
  explicit AffineSum(size_t n) : slope_(n), slope_excess_(n), slope_size_(n) {}

  View slope() const { return slope_; }
  double constant() const { return constant_; }
  // The same sums over absolute values.
  View slope_size() const { return slope_size_; }
  double constant_size() const { return constant_size_; }
  double size_at(View x) const { return constant_size_ + abs_dot(slope_size_, x); }

  // Entries of the row beyond the first n are passed over.
  void add_slope(double factor, Row row);
  void add_constant(double term) {
    add_compensated(term, constant_, constant_excess_);
    constant_size_ += std::abs(term);
  }
  // For a term that was itself summed from terms of these sizes.
  void add_sum(double factor, View slope, View slope_size, double constant, double constant_size);

 private:
  Vector slope_;
  Vector slope_excess_;
  Vector slope_size_;
  double constant_ = 0;
  double constant_excess_ = 0;
  double constant_size_ = 0;
};

}  // namespace subgrad
