// Newton's method, the driver for smooth losses in the objective or under caps. Each step solves
// the whole problem with those losses replaced by their second-order models, and searches along the
// way there. The first steps read only samples of the rows.
#pragma once

#include "subgrad/newton/newton_step.hpp"

namespace subgrad {

// Returns false, and leaves the run open, if there is no smooth loss, if the rest of the problem is
// not explicit, or if a model has no solution to step to.
bool newton_method(Run& run, const Driver& drive);

}  // namespace subgrad
