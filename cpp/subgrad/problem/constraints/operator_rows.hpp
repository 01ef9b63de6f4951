// lower <= Ax <= upper, for a matrix that is known only by its product and by the rows asked for.
#pragma once

#include <functional>
#include <string>

#include "subgrad/problem/constraints.hpp"

namespace subgrad {

struct RowOperator {
  size_t rows;
  // Shows A x, which is finite, to the visitor, for which it need not be copied.
  std::function<void(View x, const std::function<void(View)>& visit)> multiply;
  // Appends these rows, whose numbers rise.
  std::function<void(std::span<const std::int64_t> numbers, Rows& out)> fetch;
  bool has_cheap_rows;  // or else each costs a product
};

ConstraintsPtr make_operator_rows(RowOperator a, Strided lower, Strided upper, std::string name);

}  // namespace subgrad
