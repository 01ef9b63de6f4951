// A matrix that the solver builds row by row, and then reads as it does a caller's.
#pragma once

#include <cstdint>

#include "subgrad/kernels/matrix.hpp"

namespace subgrad {

class RowStore {
 public:
  RowStore(size_t columns, bool dense) : columns_(columns), dense_(dense) {}

  size_t rows() const { return starts_.size() - 1; }

  bool operator==(const RowStore&) const = default;

  // Untouched pages cost nothing, and copying does.
  void reserve(size_t most_rows) {
    if (dense_) values_.reserve(most_rows * columns_);
  }

  // Adds factor * row. Column j goes to places[j], or is left out if that is beyond the last.
  void add(double factor, Row row, std::span<const size_t> places) {
    if (dense_) values_.resize(values_.size() + columns_);
    for (size_t k = 0; k < row.values.size(); ++k) {
      const size_t place = places[row.column(k)];
      if (place >= columns_) continue;
      if (dense_) {
        values_[rows() * columns_ + place] = factor * row.values[k];
      } else {
        values_.push_back(factor * row.values[k]);
        indices_.push_back(static_cast<std::int64_t>(place));
      }
    }
    starts_.push_back(std::ssize(values_));
  }

  // Valid until a row is added.
  Matrix view() const {
    if (dense_) return Matrix::row_major(values_.data(), rows(), columns_);
    return {.rows = rows(),
            .columns = columns_,
            .layout = Matrix::Layout::kSparseRows,
            .values = values_.data(),
            .starts = starts_.data(),
            .indices = indices_.data(),
            .wide_indices = true};
  }

 private:
  size_t columns_;
  bool dense_;
  Vector values_;
  std::vector<std::int64_t> indices_;
  std::vector<std::int64_t> starts_{0};
};

}  // namespace subgrad
