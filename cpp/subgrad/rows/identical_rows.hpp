// Rows of a loss with the same entries and target are one row, with the sum of their weights.
#pragma once

#include "subgrad/rows/aggregate.hpp"

namespace subgrad {

// A row as it was given, the place of the one that stands for it, and its share of that one's dual.
struct RowCopy {
  std::int64_t number;
  size_t place;
  double share;
};

// Keeps the first of each kind. Returns all rows in their order, or none if they all differ.
std::vector<RowCopy> merge_identical_rows(Rows& rows, std::vector<NearRow>& info, size_t columns);

}  // namespace subgrad
