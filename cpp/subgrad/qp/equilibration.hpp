// Equilibration, so that the solvers do not depend on the user's units.
#pragma once

#include <functional>

#include "subgrad/kernels/rows.hpp"

namespace subgrad {

// Three rows in a run. As in a power cone, the last one's size is to be the product of the others',
// raised to these powers.
struct RowTie {
  size_t first;
  std::array<double, 2> powers;
};

// The scales that, dividing the columns, make the logarithms of these positive entries nearest to
// those of their rows' sizes, in the mean square (Curtis and Reid). No row may be empty.
Vector geometric_scales(Rows entries, size_t size, std::span<const RowTie> ties,
                        const std::function<void()>& poll);

// Powers of two that, dividing the columns, make the entries within each row alike in size.
// `other_entries` has for each column the size of what it has outside these rows, or zero.
Vector column_scales(const Rows& rows, Vector other_entries, const std::function<void()>& poll);

}  // namespace subgrad
