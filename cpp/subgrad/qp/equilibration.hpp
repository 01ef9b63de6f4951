// Equilibration, so that the solvers do not depend on the user's units.
#pragma once

#include <functional>

#include "subgrad/kernels/rows.hpp"

namespace subgrad {

// Powers of two that, dividing the columns, make the entries within each row alike in size.
// `other_entries` has for each column the size of what it has outside these rows, or zero.
Vector column_scales(const Rows& rows, Vector other_entries, const std::function<void()>& poll);

}  // namespace subgrad
