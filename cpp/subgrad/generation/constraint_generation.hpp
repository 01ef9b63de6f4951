// Constraint generation, the driver for explicit structure. The master has the objective itself, so
// once that is solved, only the rows outside the pool can say otherwise.
#pragma once

#include "subgrad/generation/relaxation.hpp"

namespace subgrad {

// Returns false, and leaves the run open, if no QP solver can take the master, or if lazy
// constraints want the stabilisation of the bundle method.
bool generate_constraints(Run& run, Relaxation& relaxation);

}  // namespace subgrad
