// Columns that are dependent to twelve digits, but not to rounding. Without whitening, no solver
// sees what sets them apart, and the checker's allowance forgives what is left.
#pragma once

#include "subgrad/rows/context.hpp"
#include "subgrad/rows/cuts.hpp"

namespace subgrad {

// One such set among the candidates that many rows have, or none.
std::vector<size_t> faintly_independent_columns(const Cuts& cuts,
                                                const std::vector<bool>& is_candidate,
                                                Context& context);

}  // namespace subgrad
