// Columns that depend on others, as in a full set of dummies. Nothing holds x along their null
// space, so rounding would carry it off until the objective has no digits left.
#pragma once

#include "subgrad/qp/program.hpp"
#include "subgrad/rows/context.hpp"

namespace subgrad {

// Free variables that can all be fixed without raising the minimum: their entries in the rows and
// in the cost are combinations of those of other free variables.
std::vector<size_t> dependent_columns(const Program& program, Context& context);

}  // namespace subgrad
