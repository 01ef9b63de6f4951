#include "subgrad/check/affine_sum.hpp"

namespace subgrad {

void AffineSum::add_slope(double factor, Row row) {
  const auto add = [&](size_t j, double entry) {
    slope_size_[j] += std::abs(factor * entry);
    add_compensated(factor * entry, slope_[j], slope_excess_[j]);
  };
  const size_t n = slope_.size();
  if (!row.columns) {
    for (size_t j = 0, end = std::min(n, row.values.size()); j < end; ++j) add(j, row.values[j]);
    return;
  }
  for (size_t k = 0; k < row.values.size(); ++k) {
    if (row.columns[k] < n) add(row.columns[k], row.values[k]);
  }
}

void AffineSum::add_sum(double factor, View slope, View slope_size, double constant,
                        double constant_size) {
  for (size_t j = 0; j < slope.size(); ++j)
    add_compensated(factor * slope[j], slope_[j], slope_excess_[j]);
  axpy(factor, slope_size, slope_size_);
  add_compensated(factor * constant, constant_, constant_excess_);
  constant_size_ += factor * constant_size;
}

}  // namespace subgrad
