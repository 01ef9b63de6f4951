// The bundle method's projections (3.10).
#pragma once

#include "subgrad/bundle/state.hpp"

namespace subgrad {

// The anchor onto the cuts at the level merit - target. The target is reduced until the
// projection's step size is fair.
Proposal level_step(BundleState& state, double wanted_gap);

// The minimum of the cuts with a proximal term of the wanted step size, below a level that is just
// low enough to end the run if it proves out of reach (de Oliveira and Solodov). The terms must
// have epigraph variables.
Proposal doubly_stabilized_step(BundleState& state, double wanted_gap);

// Moves a level step's point towards the center, if its step size is still too large.
void shorten(const BundleState& state, Proposal& proposal);

// The center onto the cuts of the constraints.
Proposal feasibility_step(BundleState& state);

}  // namespace subgrad
