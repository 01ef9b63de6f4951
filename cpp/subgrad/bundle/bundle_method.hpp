// The level bundle method of Lemarechal, Nemirovski and Nesterov, the driver for oracles and
// nonlinear constraints. Its step is Polyak's (3.10) onto all kept cuts, from near the best point,
// with a level between the best value and the bound in place of F_*. A level set that proves empty
// raises the bound.
#pragma once

#include "subgrad/bundle/cutting_plane_model.hpp"
#include "subgrad/bundle/memory.hpp"

namespace subgrad {

void bundle_method(Run& run, CuttingPlaneModel& model, BundleMemory& memory);

}  // namespace subgrad
