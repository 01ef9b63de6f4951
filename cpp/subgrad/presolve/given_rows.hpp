// All rows and cones of a problem in one list, if it may be one that a modelling tool has lifted.
#pragma once

#include <optional>

#include "subgrad/problem/problem.hpp"

namespace subgrad {

// Their nonzeros, with the block and member of each. Empty unless the problem is a linear,
// quadratic or cone program on a box, and most of its columns are nearly empty or it has a long sum
// of squares or many exponentials.
std::optional<Cuts> read_given_rows(const Problem& problem, Context& context);

}  // namespace subgrad
