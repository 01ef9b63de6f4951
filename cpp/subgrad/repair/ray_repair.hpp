// The same as dual repair, for a ray: the least relative change to d that puts it on the rows which
// it nearly lies on.
#pragma once

#include "subgrad/rows/context.hpp"
#include "subgrad/rows/cuts.hpp"

namespace subgrad {

// `cuts` are those of the recession functions at d. Returns false, and leaves d as it is, if a cut
// is violated by more than a solver's error.
bool repair_ray(const Cuts& cuts, Span d, Context& context);

}  // namespace subgrad
